# Writes a script for each of the gem's own commands, links its manual pages, and reports its name and version.
require "fileutils"
require "rubygems/package"

file, prefix, report = ARGV
packed = Gem::Package.new(file).spec
spec = Gem::Specification.find_by_name(packed.name, packed.version)
# This fails if a gem that it needs is not here.
spec.activate

# Gem.paths leaves the environment alone, and so does not reach the programs that a command starts.
paths = { "GEM_HOME" => Gem.dir, "GEM_PATH" => Gem.path.select { |folder| File.directory?(folder) }.join(":") }
FileUtils.mkdir_p("#{prefix}/bin")
spec.executables.each do |command|
  arguments = [spec.name, command, spec.version.to_s].map(&:inspect).join(", ")
  script = "#!/usr/bin/env ruby\nGem.paths = #{paths.inspect}\nload Gem.activate_bin_path(#{arguments})\n"
  File.write("#{prefix}/bin/#{command}", script, perm: 0o755)
end

Dir.glob("man/**/*.[1-8]", base: spec.full_gem_path).each do |page|
  folder = "#{prefix}/share/man/man#{page[-1]}"
  FileUtils.mkdir_p(folder)
  FileUtils.ln_sf("#{spec.full_gem_path}/#{page}", folder)
end
File.write(report, "name=#{spec.name}\nversion=#{spec.version}\n", mode: "a")
