import wit_world
from wit_world.imports import machine, process
from wit_world.imports.probing import Install, Query, Report


class WitWorld(wit_world.WitWorld):
    def probe(self, query: Query) -> Report:
        installs: list[Install] = []
        for program in machine.find_programs(["frob"]):
            # Under --root nothing can be run, so the release stays unknown.
            if not process.can_run():
                installs.append(Install(program.path, None, [], "", False))
                continue
            banner = process.run(program.path, ["--version"]).stdout.strip()
            if banner.startswith("frob v"):
                installs.append(Install(program.path, banner.removeprefix("frob v"), [], "frob --version", False))
        return Report(installs, [])
