"""The back end on git's own plumbing. It opens whatever git does, and costs nothing to import."""

from __future__ import annotations

import subprocess
import weakref
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from gitstatus.errors import Unavailable
from gitstatus.git import process
from gitstatus.git.backend import KIND_NUMBERS, PACK_FROM, Header, Object, RefBusy, RefUpdate, TooLarge


class Plumbing:
    def __init__(self, directory: str, env: Mapping[str, str], hash_name: str) -> None:
        self._directory = directory
        self._env = env
        self._hash_name = hash_name
        self._reader: subprocess.Popen[bytes] | None = None

    def read(self, oid: str, limit: int | None = None) -> Object | None:
        if (header := self._ask("contents", oid)) is None:
            return None
        if limit is not None and header[1] > limit:
            self.close()
            raise TooLarge
        assert self._reader and self._reader.stdout
        data = self._reader.stdout.read(header[1])
        if not self._reader.stdout.read(1):
            raise self._died(oid)
        return header[0], data

    def header(self, oid: str) -> Header | None:
        return self._ask("info", oid)

    def _ask(self, command: str, oid: str) -> Header | None:
        reader = self._reader or self._start()
        assert reader.stdin and reader.stdout
        with suppress(BrokenPipeError):
            reader.stdin.write(f"{command} {oid}\n".encode())
            reader.stdin.flush()
        match reader.stdout.readline().split():
            case [_, b"missing"]:
                return None
            case [_, kind, size]:
                return kind.decode(), int(size)
        raise self._died(oid)

    def _died(self, oid: str) -> Unavailable:
        self.close()
        return Unavailable(
            f"cannot read object {oid}: it is damaged, or on a remote out of reach", "git fsck"
        )

    def _start(self) -> subprocess.Popen[bytes]:
        self._reader = subprocess.Popen(
            [*process.GIT, "cat-file", "--batch-command"],
            cwd=self._directory,
            env=self._env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Ctrl-C must leave the reader alive, to record what was cancelled.
            start_new_session=True,
        )
        self._stop = weakref.finalize(self, _stop, self._reader)
        return self._reader

    def close(self) -> None:
        if self._reader:
            self._stop()
            self._reader = None

    def write(self, objects: Collection[Object]) -> None:
        command = ["unpack-objects", "-q"] if len(objects) < PACK_FROM else ["index-pack", "--stdin"]
        result = self._git(command, _pack(objects, self._hash_name))
        if result.code:
            raise Unavailable(f"cannot write to the repository: {result.complaint}")

    def swap(self, updates: Sequence[RefUpdate]) -> None:
        script = "".join(f"update {name} {new} {old or '0' * len(new)}\n" for name, old, new in updates)
        # Without the closing word, a script cut short by a crash moves nothing.
        result = self._git(["update-ref", "-m", "gitstatus", "--stdin"], f"start\n{script}commit\n".encode())
        if result.code:
            raise RefBusy(result.complaint)

    def _git(self, args: Sequence[str], stdin: bytes) -> process.Result:
        return process.run([*process.FSYNC, *process.NO_HOOKS, *args], self._directory, self._env, stdin)


def _stop(reader: subprocess.Popen[bytes]) -> None:
    with suppress(BrokenPipeError), reader:
        reader.kill()


def _pack(objects: Collection[Object], hash_name: str) -> bytes:
    """A pack without deltas, as gitformat-pack(5) describes."""
    import hashlib
    import zlib

    pack = bytearray(b"PACK" + (2).to_bytes(4) + len(objects).to_bytes(4))
    for kind, data in objects:
        byte, rest = KIND_NUMBERS[kind] << 4 | len(data) & 15, len(data) >> 4
        while rest:
            pack.append(byte | 128)
            byte, rest = rest & 127, rest >> 7
        pack.append(byte)
        # A tree is mostly hashes, which do not compress, and for a small note zlib's set-up is the cost.
        deflater = zlib.compressobj(
            0 if kind == "tree" else 1, wbits=15 if len(data) > 4096 else 10, memLevel=4
        )
        pack += deflater.compress(data) + deflater.flush()
    pack += hashlib.new(hash_name, pack).digest()
    return bytes(pack)
