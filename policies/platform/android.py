#!/usr/bin/env python3
"""Prints android.txt, in the format that Generate.java describes, from three forms of Android's API.

Each form has faults that the others lack, so the table is their union:

- the TypeScript declarations in the npm package @nativescript/types-android 9.1.1, which cover API
  levels 21 to 37, but lack a few packages and the interfaces of some classes;
- the unpacked wheel of the PyPI package chaquopy-stubs-android 36.20260406, which covers level 36;
- the source of Android 10's frameworks/base, for the methods that the SDK hides but the framework calls.

    policies/platform/android.py android-platform-21-37-merged.d.ts WHEEL SOURCE > policies/platform/android.txt

The first two do not say what is final, so every class can be extended and every instance method overridden. The
last column has the static methods. The flags end in the API level from which every device has the
class, if that is over 21, and in 99 if later devices lack it.
"""

import ast
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

PACKAGES = (
    "Landroid/",
    "Ldalvik/",
    "Ljava/util/logging/",
    "Ljava/util/prefs/",
    "Ljavax/microedition/",
    "Ljavax/net/",
    "Ljavax/security/",
    "Ljavax/sql/",
    "Ljavax/xml/",
    "Lorg/json/",
    "Lorg/w3c/",
    "Lorg/xml/",
    "Lorg/xmlpull/",
)
OBJECT = "Ljava/lang/Object;"
OLDEST, SOURCE_LEVEL, STUBS_LEVEL, REMOVED = 21, 29, 36, 99
EXTENDED = """
    app/Activity app/Application app/Dialog app/Fragment app/Service app/backup/BackupAgent
    content/BroadcastReceiver content/ContentProvider content/Context content/ContextWrapper
    graphics/drawable/Drawable os/Binder os/Handler view/View view/ViewGroup widget/TextView
"""
OVERRIDABLE = re.compile(r"^    (?:public|protected) (?!.*\b(?:static|final|class)\b)[^=(\n]+ (\w+)\(", re.MULTILINE)
MODULE = re.compile(r"(\t*)(?:declare|export) (?:module|namespace) (\w+)")
CLASS = re.compile(r"(\t*)export (?:abstract )?class (\w+)(.*)\{")
METHOD = re.compile(r"\t*(?:public|protected) (static |abstract )*(\w+)[<(]")


@dataclass
class Class:
    """A class or an interface."""

    level: int
    is_interface: bool = False
    parents: list[str] = field(default_factory=list)
    methods: set[str] = field(default_factory=set)
    statics: set[str] = field(default_factory=set)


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


def level(comment: str) -> int:
    """The API level that the comment before a class gives."""
    since = re.search(r"@since (\d+)", comment)
    return REMOVED if "Removed in API" in comment else int(since[1]) if since else OLDEST


def read_declarations(path: Path) -> dict[str, Class]:
    """Every class that the TypeScript file declares. Indentation gives the nesting."""
    classes: dict[str, Class] = {}
    modules: list[str] = []
    current, comment = Class(OLDEST), ""
    for line in path.read_text(encoding="utf-8").splitlines():
        if match := MODULE.match(line):
            modules[len(match[1]) :] = [match[2]]
        elif match := CLASS.match(line):
            name = descriptor(".".join([*modules[: len(match[1])], match[2]]))
            current = classes.setdefault(name, Class(level(comment)))
            current.parents += parents(match[3])
        elif "constructor(implementation:" in line:
            current.is_interface = True
        elif (match := METHOD.match(line)) and match[2] != "constructor":
            (current.statics if match[1] == "static " else current.methods).add(match[2])
        comment = comment + line if line.lstrip().startswith(("/*", "*")) else ""
    return classes


def add_stub(classes: dict[str, Class], package: str, outer: str, node: ast.ClassDef) -> None:
    """Adds what a Python stub says of a class, and of those in it."""
    name = f"{outer}.{node.name}"
    functions = [member for member in node.body if isinstance(member, ast.FunctionDef)]
    # The stubs do not mark interfaces, so this is a guess where the other two forms lack the class.
    is_interface = node.name.endswith("Listener") and all(f.name != "__init__" for f in functions)
    current = classes.setdefault(descriptor(name), Class(STUBS_LEVEL, is_interface))
    for base in (ast.unparse(base).split("[")[0] for base in node.bases):
        current.parents.append(descriptor(f"{package}.{base}" if base[0].isupper() else base))
    for function in (function for function in functions if not function.name.startswith("__")):
        is_static = any(ast.unparse(mark) == "staticmethod" for mark in function.decorator_list)
        # A name that Python reserves has an underscore after it.
        (current.statics if is_static else current.methods).add(function.name.removesuffix("_"))
    for member in node.body:
        if isinstance(member, ast.ClassDef):
            add_stub(classes, package, name, member)


def add_stubs(classes: dict[str, Class], wheel: Path) -> None:
    """Adds the classes, parents and methods that the stubs have."""
    for path in sorted(wheel.glob("*-stubs/**/__init__.pyi")):
        parts = path.parent.relative_to(wheel).parts
        package = ".".join(part.removesuffix("-stubs").removesuffix("_") for part in parts)
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and node.name[0].isupper():
                add_stub(classes, package, package, node)


def add_source(classes: dict[str, Class], source: Path) -> None:
    """Adds what Android's own list says is an interface, and the hidden methods of the classes that apps extend."""
    package = ""
    for line in (source / "api/current.txt").read_text(encoding="utf-8").splitlines():
        if match := re.match(r"package ([\w.]+)", line):
            package = match[1]
        elif match := re.match(r"  \S.*?\b(class|interface) ([\w.]+)", line):
            own = classes.get(descriptor(f"{package}.{match[2]}"))
            if own and own.level == STUBS_LEVEL:
                own.is_interface, own.level = match[1] == "interface", SOURCE_LEVEL
    for name in EXTENDED.split():
        text = next(source.glob(f"*/java/android/{name}.java")).read_text(encoding="utf-8")
        classes[f"Landroid/{name};"].methods.update(OVERRIDABLE.findall(text))


def main() -> None:
    """Prints the wanted packages, and those of their ancestors that java.txt lacks."""
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    classes = read_declarations(Path(sys.argv[1]))
    add_stubs(classes, Path(sys.argv[2]))
    add_source(classes, Path(sys.argv[3]))
    rows = Path(__file__).with_name("java.txt").read_text(encoding="ascii").splitlines()
    java = {row.split()[0]: row.split()[1] for row in rows}

    def is_interface(name: str) -> bool:
        return "i" in java[name] if name in java else classes[name].is_interface

    def known(name: str) -> list[str]:
        return [parent for parent in classes[name].parents if parent in java or parent in classes]

    def ancestors(name: str) -> set[str]:
        return set() if name in java else {up for parent in known(name) for up in (parent, *ancestors(parent))}

    lines: dict[str, str] = {}
    pending = [name for name in classes if name.startswith(PACKAGES)]
    while pending:
        name = pending.pop()
        if name in lines or name in java:
            continue
        above, own = known(name), classes[name]
        pending += above
        # A later version may have put a class between this one and its old superclass.
        superclasses = [up for up in above if up != OBJECT and not is_interface(up)]
        superclass = max(superclasses, key=lambda up: len(ancestors(up)), default=OBJECT)
        is_throwable = any("t" in java.get(up, "") for up in ancestors(name))
        kind = "i" if own.is_interface else "t" if is_throwable else ""
        columns = [
            name,
            kind + (str(own.level) if own.level > OLDEST else ""),
            "" if own.is_interface else superclass,
            ",".join(sorted(set(filter(is_interface, above)))),
            ",".join(sorted(own.methods)),
            ",".join(sorted(own.statics - own.methods)),
        ]
        lines[name] = " ".join(column or "-" for column in columns)
    print("\n".join(sorted(lines.values())))


if __name__ == "__main__":
    main()
