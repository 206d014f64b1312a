"""TCP keep-alive settings that give up on a silent machine after a chosen time."""

PROBES = 3


def for_client(seconds: int) -> dict[str, int]:
    """libpq's options, by which the portal notices a vanished database server."""
    interval = max(1, seconds // (2 * PROBES))
    return {
        "keepalives_idle": max(1, seconds - PROBES * interval),
        "keepalives_interval": interval,
        "keepalives_count": PROBES,
        # Probes are only sent on an idle connection; this covers one with data under way.
        "tcp_user_timeout": seconds * 1000,
    }


def for_server(seconds: int) -> dict[str, int]:
    """PostgreSQL's settings, by which it frees the locks of a vanished worker."""
    return {f"tcp_{name.removeprefix('tcp_')}": n for name, n in for_client(seconds).items()}
