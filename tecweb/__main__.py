from tecweb.cli import main

main()
