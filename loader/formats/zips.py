"""What a zip holds."""

from zipfile import ZipFile, ZipInfo


def members(archive: ZipFile) -> list[ZipInfo]:
    """List a zip's members, without the `._` file that macOS adds for each."""
    return [member for member in archive.infolist() if "/._" not in f"/{member.filename}"]
