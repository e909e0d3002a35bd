from agent.entry import run_command


def main() -> None:
    run_command("launcher")


if __name__ == "__main__":
    main()
