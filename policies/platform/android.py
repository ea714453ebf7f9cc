#!/usr/bin/env python3
"""Prints android.txt, in the format that Generate.java describes, from declarations of Android's API.

The argument is the TypeScript form of android.jar that the npm package @nativescript/types-android
ships. The committed table is from version 9.1.1, and covers API levels 21 to 37:

    policies/platform/android.py android-platform-21-37-merged.d.ts > policies/platform/android.txt

That form does not say what is final, so every class can be extended and every method overridden.
"""

import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

PACKAGES = (
    "Landroid/",
    "Ldalvik/",
    "Ljava/util/logging/",
    "Ljavax/microedition/",
    "Ljavax/net/",
    "Lorg/json/",
    "Lorg/w3c/",
    "Lorg/xml/",
    "Lorg/xmlpull/",
)
OBJECT = "Ljava/lang/Object;"
# The declarations leave out the interfaces of these generic classes.
INTERFACES = {
    "Landroid/util/ArraySet;": ["Ljava/util/Set;"],
    "Landroid/widget/ArrayAdapter;": [
        "Landroid/widget/Filterable;",
        "Landroid/widget/ThemedSpinnerAdapter;",
    ],
}
MODULE = re.compile(r"(\t*)(?:declare|export) (?:module|namespace) (\w+)")
CLASS = re.compile(r"(\t*)export (?:abstract )?class (\w+)(.*)\{")
METHOD = re.compile(r"\t*(?:public|protected) (?:abstract )?(\w+)[<(]")


@dataclass
class Class:
    """A class or an interface."""

    is_interface: bool = False
    parents: list[str] = field(default_factory=list)
    methods: set[str] = field(default_factory=set)


def descriptor(name: str) -> str:
    """`La/b/C$D;` for `a.b.C.D`."""
    parts = name.split(".")
    outer = next((at for at, part in enumerate(parts) if part[0].isupper()), len(parts) - 1)
    return "L" + "/".join([*parts[:outer], "$".join(parts[outer:])]) + ";"


def parents(heading: str) -> list[str]:
    """The types after `extends` and `implements`, without their type arguments."""
    while (plain := re.sub(r"<[^<>]*>", "", heading)) != heading:
        heading = plain
    return [descriptor(name) for name in re.findall(r"\w+(?:\.\w+)+", heading)]


def read(path: Path) -> dict[str, Class]:
    """Every class that the file declares. Indentation gives the nesting."""
    classes: dict[str, Class] = {}
    modules: list[str] = []
    current = Class()
    for line in path.read_text(encoding="utf-8").splitlines():
        if match := MODULE.match(line):
            modules[len(match[1]) :] = [match[2]]
        elif match := CLASS.match(line):
            name = descriptor(".".join([*modules[: len(match[1])], match[2]]))
            current = classes.setdefault(name, Class())
            current.parents += parents(match[3]) + INTERFACES.get(name, [])
        elif "constructor(implementation:" in line:
            current.is_interface = True
        elif (match := METHOD.match(line)) and match[1] != "constructor":
            current.methods.add(match[1])
    return classes


def main() -> None:
    """Prints the wanted packages, and those of their ancestors that java.txt lacks."""
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    classes = read(Path(sys.argv[1]))
    # The declarations lack its package, and a component must be known to be a Context.
    classes.setdefault("Landroid/app/job/JobService;", Class(parents=["Landroid/app/Service;"]))
    rows = Path(__file__).with_name("java.txt").read_text(encoding="ascii").splitlines()
    java = {row.split()[0]: row.split()[1] for row in rows}

    def is_interface(name: str) -> bool:
        return "i" in java[name] if name in java else classes[name].is_interface

    def known(name: str) -> list[str]:
        return [parent for parent in classes[name].parents if parent in java or parent in classes]

    def is_throwable(name: str) -> bool:
        return "t" in java[name] if name in java else any(map(is_throwable, known(name)))

    lines: dict[str, str] = {}
    pending = [name for name in classes if name.startswith(PACKAGES)]
    while pending:
        name = pending.pop()
        if name in lines or name in java:
            continue
        above = known(name)
        pending += above
        superclass = next((up for up in above if up != OBJECT and not is_interface(up)), OBJECT)
        columns = [
            name,
            "i" if is_interface(name) else "t" if is_throwable(name) else "",
            "" if is_interface(name) else superclass,
            ",".join(sorted(set(filter(is_interface, above)))),
            ",".join(sorted(classes[name].methods)),
            "",
        ]
        lines[name] = " ".join(column or "-" for column in columns)
    print("\n".join(sorted(lines.values())))


if __name__ == "__main__":
    main()
