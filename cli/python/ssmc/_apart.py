"""A run in a process of its own, for the commands that only the end of their process can stop."""

import subprocess
import sys
from pathlib import Path

COMMANDS = ("mle", "summary", "compare")
# This copy of the package, wherever it was imported from.
_START = "import sys; sys.path[0] = sys.argv.pop(1); from ssmc.__main__ import main; main()"


class Call:
    """It has the methods of `_native.Call`."""

    def __init__(self, request: str, block: bytes, folder: Path) -> None:
        (folder / "request.json").write_text(request, encoding="utf-8")
        (folder / "request.bin").write_bytes(block)
        arguments = [sys.executable, "-c", _START, str(Path(__file__).parents[1]), "__call", str(folder)]
        self._folder = folder
        self._process = subprocess.Popen(arguments, stdout=subprocess.PIPE, encoding="utf-8")

    def wait(self) -> tuple[str, bytearray]:
        assert self._process.stdout
        if line := self._process.stdout.readline():
            return line, bytearray()
        self._process.communicate()
        if self._process.returncode:
            raise RuntimeError(f"the ssmc command failed, with the exit code {self._process.returncode}")
        text = (self._folder / "reply.json").read_text(encoding="utf-8")
        return text, bytearray((self._folder / "reply.bin").read_bytes())

    def interrupt(self) -> None:
        self._process.kill()
        self._process.communicate()
