"""Print all that a release promises by name: public names, their parameters and attributes, commands and options.

Run it with a release installed, and keep the output as ``surface.txt`` in that release's folder.
"""

import dataclasses
import inspect
import re
import subprocess
import sys

import cloud_detect


def parameters(name, function):
    """A positional parameter is promised with its place, and any with its default."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_") or parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        yield f"{name}({parameter.name})"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}) at {place}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}) = {parameter.default!r}"


def library():
    for name in cloud_detect.__all__:
        value = getattr(cloud_detect, name)
        yield name
        if inspect.isfunction(value):
            yield from parameters(name, value)
        if not inspect.isclass(value):
            continue
        own = [vars(base) for base in value.__mro__ if base.__module__.startswith("cloud_detect")]
        members = {key for attributes in own for key in attributes} | set(getattr(value, "__members__", ()))
        if dataclasses.is_dataclass(value):
            members |= {field.name for field in dataclasses.fields(value)}
            yield from parameters(name, value)
        for member in sorted(member for member in members if not member.startswith("_")):
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(value, member, None)):
                yield from parameters(f"{name}.{member}", method)


def commands():
    def help_of(*words):
        return subprocess.check_output([sys.executable, "-m", "cloud_detect", *words, "--help"], text=True)

    for command in re.findall(r"(?m)^  ([a-z-]+)  ", help_of().partition("Commands:")[2]):
        for line in re.findall(r"(?m)^  (-\S+(?: -\S+)?)", help_of(command).partition("Options:")[2]):
            yield from (f"cloud-detect {command} {option}" for option in line.replace(",", "").split())


if __name__ == "__main__":
    print(*library(), *commands(), sep="\n")
