"""python -m routing.basemap EXTRACT FILE"""

import sys
from pathlib import Path

from routing.basemap.prepare import write_basemap
from routing.osrm.extracts import extent

if __name__ == "__main__":
    extract, file = map(Path, sys.argv[1:])
    write_basemap(extract, extent(extract), file)
