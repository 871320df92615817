from netrel.cli import main

main()
