"""A site small enough to work out by hand.

R --P1-- A --P2-- B --V-- C --P3-- 007, with a tank T pumped from B.
"""

MODEL = """\
[JUNCTIONS]
A 10 1
B 10 1
C 5 0
007 5 2
[RESERVOIRS]
R 70
[TANKS]
T 80 2 0 4 20 0
[PIPES]
P1 R A 100 200 120
P2 A B 200 200 120
P3 C 007 100 150 120
[PUMPS]
U B T HEAD lift
[VALVES]
V B C 150 PRV 30
[CURVES]
lift 5 20
[TIMES]
Duration 24:00
[OPTIONS]
Units LPS
[COORDINATES]
R 400000 300000
A 400100 300000
B 400300 300000
C 400301 300000
007 400400 300000
T 400300 300100
[END]
"""


def write_site(folder, settings="", model=MODEL, site_keys="", **tables):
    """Write a site file, its model, and a table for each asset that is given as text or bytes."""
    (folder / "town.inp").write_text(model, encoding="utf-8")
    for name, content in tables.items():
        data = content if isinstance(content, bytes) else content.encode()
        (folder / f"{name}.csv").write_bytes(data)
    assets = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    text = f'[site]\nname = "town"\nmodel = "town.inp"\n{site_keys}\n[assets]\n{assets}{settings}'
    (folder / "site.toml").write_text(text, encoding="utf-8")
    return folder / "site.toml"


def with_sections(text, model=MODEL):
    return model.replace("[END]", f"{text}\n[END]")
