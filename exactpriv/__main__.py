"""The `exactpriv` command, and `python -m exactpriv`."""


def run() -> None:
    """Take over Ctrl-C before anything slow is imported, then run the command."""
    try:
        from exactpriv.cli.process import interruptible
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    with interruptible():
        from exactpriv.cli.main import main

        main(prog_name="exactpriv")


if __name__ == "__main__":
    run()
