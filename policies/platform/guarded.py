#!/usr/bin/env python3
"""Prints guarded.txt: the public methods that need a dangerous permission, and then those permissions.

    policies/platform/guarded.py SOURCE ANDROGUARD > policies/platform/guarded.txt

SOURCE is Android 10's frameworks/base, whose list of the API has `@RequiresPermission`. ANDROGUARD is
the folder `api_specific_resources` of androguard 4.1.4, which has the protection levels up to API level
36, and the permissions that methods check up to level 25.
"""

import json
import re
import sys
from pathlib import Path


def dangerous_permissions(androguard: Path) -> set[str]:
    """Those that the user grants at run time, on any level that has such."""
    found: set[str] = set()
    for level in range(23, 37):
        listed = json.loads((androguard / f"aosp_permissions/permissions_{level}.json").read_bytes())
        found |= {name for name, entry in listed["permissions"].items() if "dangerous" in entry["protectionLevel"]}
    return found


def annotated(source: Path) -> dict[str, set[str]]:
    """By method, the permissions that its annotation names."""
    methods: dict[str, set[str]] = {}
    package = owner = ""
    for line in (source / "api/current.txt").read_text(encoding="utf-8").splitlines():
        if match := re.match(r"package ([\w.]+)", line):
            package = match[1].replace(".", "/")
        elif match := re.match(r"  \S.*?\b(?:class|interface) ([\w.]+)", line):
            owner = f"L{package}/{match[1].replace('.', '$')};"
        elif "@RequiresPermission" in line and (match := re.match(r"    method .*? public .*? (\w+)\(", line)):
            names = re.findall(r"permission\.(\w+)", line)
            methods.setdefault(f"{owner}->{match[1]}", set()).update(f"android.permission.{name}" for name in names)
    return methods


def main() -> None:
    """Prints the methods that android.txt has."""
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    source, androguard = map(Path, sys.argv[1:])
    dangerous, methods = dangerous_permissions(androguard), annotated(source)
    for level in range(21, 26):
        checked = json.loads((androguard / f"api_permission_mappings/permissions_{level}.json").read_bytes())
        for method, names in checked.items():
            methods.setdefault("->".join(method.split("-")[:2]), set()).update(names)
    rows = [row.split() for row in Path(__file__).with_name("android.txt").read_text(encoding="ascii").splitlines()]
    public = {f"{row[0]}->{name}" for row in rows for name in f"{row[4]},{row[5]}".split(",")}
    print("\n".join(sorted(method for method, names in methods.items() if names & dangerous and method in public)))
    print("\n".join(sorted(dangerous)))


if __name__ == "__main__":
    main()
