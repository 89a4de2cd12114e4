import pytest

from sitelake.cli import main


@pytest.fixture
def run(capsys):
    """Run the command line, and give its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            main([str(x) for x in arguments])
            status = 0
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run
