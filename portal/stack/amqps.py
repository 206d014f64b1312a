"""The `amqps://` kombu transport, for a broker whose certificate is verified."""

from typing import Any

from kombu.transport import pyamqp


class Transport(pyamqp.SSLTransport):
    client: Any

    def establish_connection(self) -> Any:
        """Expects the name of this server. kombu would keep the first one's for all the others."""
        options = self.client.ssl
        if isinstance(options, dict) and "server_hostname" in options:
            self.client.ssl = options | {"server_hostname": self.client.hostname}
        return super().establish_connection()
