import wit_world
from wit_world.imports import machine, process
from wit_world.imports.probing import Install, Query, Report


class WitWorld(wit_world.WitWorld):
    def probe(self, query: Query) -> Report:
        installs: list[Install] = []
        for program in machine.find_programs(["frob"]):
            banner = process.run(program.path, ["--version"]).stdout.strip()
            if banner.startswith("frob v"):
                installs.append(Install(program.path, banner.removeprefix("frob v"), [], "frob --version", False))
        return Report(installs, [])
