import pytest

from gateway.cli.main import app


@pytest.fixture
def run(capsys):
    """Runs a command in this process, and returns its warnings. A refusal is raised."""

    def command(centre, *words):
        arguments = ["--site", str(centre.site.folder), *map(str, words)]
        capsys.readouterr()
        app(arguments, standalone_mode=False)
        return "\n".join(line for line in capsys.readouterr().err.splitlines() if line.startswith("Warning"))

    return command
