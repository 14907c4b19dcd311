from tradespace.cli import main

main()
