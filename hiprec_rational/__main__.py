"""`python -m hiprec_rational`."""

from hiprec_rational.cli.main import main

if __name__ == "__main__":
    main()
