"""python -m scate_env.cli"""

from . import main

main()
