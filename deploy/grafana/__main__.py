"""Write the dashboards: `python -m deploy.grafana [FOLDER]`."""

import sys
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana.boards import BOARDS

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "dashboards"
for board in BOARDS:
    text = JSONEncoder(sort_keys=True, indent=1).encode(board())
    (folder / f"{board.__name__}.json").write_text(f"{text}\n", encoding="utf-8")
