import re

import wit_world
from wit_world.imports import machine, process
from wit_world.imports.probing import Install, Query, Report


class WitWorld(wit_world.WitWorld):
    def probe(self, query: Query) -> Report:
        installs: list[Install] = []
        for program in machine.find_programs(["{{name}}"]):
            # Under --root nothing can be run, so the release stays unknown.
            if not process.can_run():
                installs.append(Install(program.path, None, [], "", False))
            elif banner := re.match(r"\S+ v?(\d\S*)", process.run(program.path, ["--version"]).stdout):
                installs.append(Install(program.path, banner[1], [], "{{name}} --version", False))
        return Report(installs, [])
