"""The `exactpriv` command, and `python -m exactpriv`."""

from exactpriv.cli.process import interruptible


def run() -> None:
    """Take over Ctrl-C before anything slow is imported, then run the command."""
    with interruptible():
        from exactpriv.cli.main import main

        main(prog_name="exactpriv")


if __name__ == "__main__":
    run()
