"""What `init` wrote."""

import shlex

from rich.console import Group

from standpipe.model.audit import StarterSite
from standpipe.report.style import bullets, facts, note, stack


def starter_table(starter: StarterSite) -> Group:
    unmatched = f", and {len(starter.unmatched_tags):,} unmatched" if starter.unmatched_tags else ""
    rows = [
        ("Files", ", ".join(path.name for path in starter.files)),
        ("Hydrants", f"{starter.hydrants:,}"),
        ("Valves", f"{starter.valves:,}"),
        ("Tags", f"{starter.tags:,}{unmatched}"),
    ]
    return stack(
        facts(f"A new site in {starter.site_file.parent}", rows),
        bullets("To look over", starter.review),
        note(f"Then: standpipe check {shlex.quote(str(starter.site_file))}"),
    )
