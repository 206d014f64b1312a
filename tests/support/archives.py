import io
import zipfile


def unzip(source):
    """The files of a ZIP, from its bytes or from the response that streams it."""
    content = source if isinstance(source, bytes) else source.getvalue()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
