"""Who gains and who loses, as a map of the change and a chart of the districts."""

import numpy as np

from simopt.charts.figures import GREY, NAVY, ROW_PIXELS, Figure, Trace, chart, label, titled, values
from simopt.charts.geography import Geography
from simopt.charts.maps import colour_bar, map_figure, markers, place_names, sizes
from simopt.core.by_place import PlaceFigures, place_figures
from simopt.core.records import ResultRecord

# Blue and orange, since red and green look alike to many readers.
BETTER_TO_WORSE = [[0, "#1b5f97"], [0.5, "#e4e7eb"], [1, "#b35c00"]]
MOST_DISTRICTS = 30


def figures(result: ResultRecord, geography: Geography | None) -> list[Figure]:
    found = None if result.today.prediction is None or result.is_todays_plan else place_figures(result)
    if found is None or found.today is None:
        return []
    drawn = [_map(found, geography)] if geography and found.population.table in geography.places else []
    return [*drawn, _districts(found)] if found.population.districts else drawn


def _source(found: PlaceFigures) -> str:
    return f"{found.plan.metric.label}, {'in the realistic replay' if found.is_realistic else 'by the model'}"


def _map(found: PlaceFigures, geography: Geography) -> Figure:
    population, metric, (today, plan) = found.population, found.plan.metric, found.in_places()
    points, known = geography.places[population.table], np.flatnonzero(np.isfinite(plan - today))
    change = metric.unit.scale * (plan - today)[known]
    hover = [f"{label(population.ids[at])}<br>{metric.unit.say_from(today[at], plan[at], '→')}" for at in known]
    # A few small or remote places would otherwise take up the whole colour scale.
    reach = float(np.quantile(np.abs(change), 0.95, method="higher")) if len(known) else 0.0
    reach = reach or float(np.abs(change).max(initial=0)) or 1.0
    style = {
        "size": sizes(population.sizes[known]),
        "color": values(change, 3),
        "colorscale": BETTER_TO_WORSE,
        "reversescale": metric.more_is_better,
        "cmin": -reach,
        "cmax": reach,
        "opacity": 0.9,
        "line": {"width": 0},
        "colorbar": colour_bar(metric.unit.titled("Change from today", is_change=True)),
    }
    layers = [markers("Place", points[known], hover, style, showlegend=False), place_names(population.ids, points)]
    caption = f"{_source(found)}. Blue is better than today, and orange worse. A larger circle has more of "
    caption += f"the {population.noun.removeprefix('the ')}."
    return map_figure("Who gains and who loses", caption, geography, layers, "change")


def _districts(found: PlaceFigures) -> Figure:
    metric, table = found.plan.metric, found.districts().dropna()
    shown = table.loc[table.change.abs().nlargest(MOST_DISTRICTS).index]
    shown = shown.sort_values("change", ascending=metric.more_is_better)
    names = [f"{label(name)} " for name in shown.id]
    today, plan = (values(metric.unit.scale * shown[column].to_numpy(), 3) for column in ("today", "plan"))
    links = {
        "x": [end for pair in zip(today, plan, strict=True) for end in (*pair, None)],
        "y": [end for name in names for end in (name, name, None)],
    }
    dots: Trace = {"type": "scatter", "mode": "markers", "y": names}
    data: list[Trace] = [
        {
            "type": "scatter",
            "mode": "lines",
            "line": {"color": GREY},
            "showlegend": False,
            "hoverinfo": "skip",
            **links,
        },
        dots
        | {"name": "Today", "x": today, "marker": {"size": 11, "color": "white", "line": {"color": NAVY, "width": 2}}},
        dots | {"name": "The plan", "x": plan, "marker": {"size": 11, "color": NAVY}},
    ]
    spec = chart(data, titled(metric.unit.titled(metric.label.split(",")[0])), {"type": "category"})
    caption = f"{_source(found)}. The district that gains most is on top."
    if len(shown) < len(table):
        caption += f" These are the {len(shown)} of {len(table):,} that change most."
    return Figure("districts", "By district", caption, spec, 110 + ROW_PIXELS * len(shown) * 2 // 3)
