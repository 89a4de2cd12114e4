"""Whether a centre's catalogue can be taken as it stands."""

import math
import re
from collections.abc import Sequence

from sitelake.etl.download.centre import Query
from sitelake.etl.download.intervals import Interval, microseconds
from sitelake.etl.metadata.events import HYPOCENTRE
from sitelake.etl.readers.content import Content, Row

_ROUND = 50
_EVENT = re.compile(rb"<(?:\w+:)?event\s")


def may_be_capped(quakeml: bytes) -> bool:
    """A centre that stops at its limit need not say so, but limits are round numbers."""
    n_events = len(_EVENT.findall(quakeml))
    return n_events > 0 and n_events % _ROUND == 0


def differ(
    these: Sequence[Content], those: Sequence[Content], queries: Sequence[Query], span: Interval
) -> bool:
    """Whether they list other events, or other values, of what both queries ask for."""

    def common(catalogues: Sequence[Content]) -> set[tuple[object, ...]]:
        return {
            tuple(x[name] for name in ("event_id", *HYPOCENTRE))
            for content in catalogues
            for x in content.tables["catalogue"]
            if span[0] <= microseconds(x["origin_time"]) < span[1]
            and all(_answers(x, query) for query in queries)
        }

    return common(these) != common(those)


def _answers(event: Row, query: Query) -> bool:
    from obspy.geodetics import locations2degrees

    asked = {name: float(x) for name, x in query.items()}
    least, most = asked.get("minmagnitude", -math.inf), asked.get("maxmagnitude", math.inf)
    place = event["latitude"], event["longitude"]
    return bool(
        None not in place
        and locations2degrees(*place, asked["latitude"], asked["longitude"]) <= asked["maxradius"]
        and (event["magnitude"] is None or least <= event["magnitude"] <= most)
    )
