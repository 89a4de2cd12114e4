from sitelake.cli import main

main()
