"""Prints the modules that a script imports whatever happens, and that neither Python nor its own tree has."""

import ast
import importlib.util
import os
import sys


def imported(statement: ast.stmt) -> "list[str]":
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    if isinstance(statement, ast.ImportFrom) and statement.module and not statement.level:
        return [statement.module]
    return []


def main(script: str) -> None:
    with open(script, "rb") as file:
        source = file.read()
    own = {name.split(".")[0] for _, folders, files in os.walk(".") for name in folders + files}
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        print(error, file=sys.stderr)
        print("python2" if "print" in str(error) else "'python>%d.%d'" % sys.version_info[:2])
        return
    for statement in statements:
        # From here on it may look anywhere.
        if "attr='path'" in ast.dump(statement) and "id='sys'" in ast.dump(statement):
            return
        for module in (name.split(".")[0] for name in imported(statement)):
            if module not in own and importlib.util.find_spec(module) is None:
                print("python:" + module)


main(sys.argv[1])
