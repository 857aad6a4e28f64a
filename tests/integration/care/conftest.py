from tests.integration.console.conftest import console, console_on, each_console  # noqa: F401
