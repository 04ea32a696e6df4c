from cloud_detect.cli import main

main()
