from agent.entry import run_command


def main() -> None:
    run_command("agent")


if __name__ == "__main__":
    main()
