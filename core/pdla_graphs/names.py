"""What the names of columns and attributes say: which are an edge's ends, and which is a cost.

This is the one table of the roles that a column can have. `axes.py` holds its part on positions.
"""

import re
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Any


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


# What column names mean, in lower case and without spaces, punctuation or a unit in brackets.
ROLES = {
    "source": "source src from fromnode fromnodeid fromid sourceid sourcenode u node1 nodea tail start "
    "origin",
    "target": "target dst dest to tonode tonodeid toid targetid targetnode v node2 nodeb head end "
    "destination",
    "cost": "cost costs weight weights w price length distance dist",
    "value": "value values advice x fraction score prediction",
    "label": "label labels node nodes nodeid vertex vertices id name set sets column router member members "
    "terminal terminals chosen request element order",
    "group": "group groups groupid groupname",
}
ROLE_OF = {name: role for role, names in ROLES.items() for name in names.split()}

FIRSTS = _vocabulary(
    "source src from start origin orig tail init initial parent begin upstream left first sender caller "
    "follower supplier provider manager citing departure von"
)
SECONDS = _vocabulary(
    "target tgt dst dest destination to end head term terminal final child finish sink downstream right "
    "second receiver recipient callee followee followed customer employee cited arrival nach"
)
MARKS = ("01", "12", "ab", "ij", "uv", "az", "ft", "st", "od")  # as in bus0 and bus1
NOUN = re.compile(
    "(node|vertex|bus|end|endpoint|point|site|station|stop|city|town|router|host|switch|device|airport|"
    "junction|location|place|zone|gene|protein|user|person|author|as|asn|pop)?"
    "(id|name|no|nr|number|code|label|index|idx)?"
)
# In a table of links between routers, the devices are the ends, and their ports are not.
DEVICES = _vocabulary("router switch host hostname device node system sys sysname chassis as asn")
PEERS = _vocabulary("peer neighbor neighbour nbr remote rem far uplink")
OWN_SIDE = _vocabulary("local loc own near")
BESIDE_A_DEVICE = _vocabulary("name id side end termination lldp cdp")
SIDES = PEERS | OWN_SIDE
PORTS = _vocabulary("port portid interface intf iface if ifname")
PLACES = _vocabulary("x y lat lon lng long latitude longitude easting northing coord elevation")
DATES = _vocabulary("date year month day timestamp ts datetime")
SERIALS = _vocabulary("id idx index key no nr osmid fid objectid uuid unnamed")
CODES = _vocabulary(
    "type kind class category code flag relationship status color colour name ref sign oneway"
)

COSTS = (  # An earlier tier outranks a later one.
    _vocabulary("cost costs capex"),
    _vocabulary("weight weights w wt wgt price"),
    _vocabulary("length len distance dist km kilometers kilometres miles meters metres"),
)
MASSES = _vocabulary(
    "atomic molecular molar body birth gross net max maximum limit"
)  # Such a weight is no cost.
CLIENT = re.compile("(client|customer|consumer|household|demandpoint)s?(id|name|no)?")
SITE = re.compile("(site|facility|warehouse|depot|store|plant)(id|name|no)?")
DURATIONS = _vocabulary("time duration latency delay rtt minutes seconds metric")
SUPPLIES = _vocabulary(
    "capacity cap bandwidth speed linkspeed maxspeed lanes flow volume demand voltage diameter count"
)


def words(name: Any) -> list[str]:
    """Return the name in lower case, without punctuation or a unit in brackets."""
    return list(_words(str(name)[:200]))


@lru_cache(1024)  # Each guess at a table's layout asks about the same few names many times.
def _words(text: str) -> list[str]:
    text = re.sub(r"\([^()]*\)|\[[^][]*\]", " ", text)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", text).casefold())


def compact(name: Any) -> str:
    return "".join(words(name))


def names_a_supply(name: Any) -> bool:
    """Say whether it is like `capacity`, or `BandWidth`, whose capital parts one word into two."""
    own = words(name)
    return bool(SUPPLIES.intersection([*own, *map("".join, pairwise(own))]))


def _unit(name: Any) -> str:
    """Return what stands in brackets."""
    return "".join("".join(re.findall(r"[(\[]([^()[\]]*)[)\]]", str(name))).casefold().split())


def columns_named(wanted: Any, names: list[Any]) -> list[int]:
    """Return the column that is spelt so, or else those that differ only in case, punctuation or a unit left
    out.

    There are several if their units differ. `heat (kW)` is never a match for `heat (kWh)`.
    """
    if str(wanted) in (spelt := list(map(str, names))):
        return [spelt.index(str(wanted))]
    alike = [k for k, name in enumerate(names) if compact(wanted) and compact(name) == compact(wanted)]
    if same_unit := [k for k in alike if _unit(names[k]) == _unit(wanted)]:
        return same_unit[:1]
    return [k for k in alike if not (_unit(names[k]) and _unit(wanted))]


def is_a_role(word: str) -> bool:
    """Say whether it says what kind of thing an end is, as a heading would."""
    key = compact(word)
    return bool(key) and (key in DEVICES | PEERS | OWN_SIDE or bool(NOUN.fullmatch(key)))


def cost_rank(name: Any) -> tuple[int, bool] | None:
    """Return its tier, and whether it has other words too. None if it does not name a cost."""
    own = words(name)
    if set(own) & (SERIALS | CODES | {"per"}) or ("weight" in own and set(own) & MASSES):
        return None
    for tier, known in enumerate(COSTS):
        if known.intersection(own) or any(word.endswith(k) for word in own for k in known if len(k) > 3):
            return tier, "".join(own) not in known
    return None


def is_price(label: Any) -> bool:
    """Among the labels of a matrix, one such as `w` is an element."""
    return len(str(label)) > 2 and cost_rank(label) is not None


def is_opening(name: Any) -> bool:
    """Say whether it names what a site costs to open."""
    return bool(re.fullmatch("(opening|open|fixed|setup|site|facility)costs?|opening", compact(name)))


def is_serial(name: Any) -> bool:
    own = words(name)
    return (
        not own or bool(SERIALS.intersection(own)) or own in (["link"], ["edge"], ["arc"], ["row"], ["line"])
    )


def cannot_be_a_cost(name: Any) -> bool:
    return is_serial(name) or bool((PLACES | DATES | CODES).intersection(words(name)))


@lru_cache(4096)
def _stems(name: str, marks: str | frozenset[str]) -> frozenset[str]:
    """Return what is left of the name without one of these at either end."""
    tails = [name.removeprefix(mark) for mark in marks if name.startswith(mark)]
    return frozenset(tails + [name.removesuffix(mark) for mark in marks if name.endswith(mark)])


@lru_cache(4096)
def _side_of_a_link(name: str) -> frozenset[str] | None:
    """Return the words that say whose device a column names: none for `router`. None if it is no device."""
    own = set(words(name)) - BESIDE_A_DEVICE
    side = own - DEVICES
    is_device = own & (DEVICES | PEERS) and all(len(word) == 1 or word in SIDES for word in side)
    return frozenset(side) if is_device else None


def _are_devices(a: Any, b: Any) -> bool:
    """Say whether they are like `hostname` and `neighbor`, or `side_a_device` and `side_b_device`."""
    first = _side_of_a_link(str(a))
    second = _side_of_a_link(str(b))
    if first is None or second is None:
        return False
    if second & PEERS:
        return first <= OWN_SIDE
    has_a_side = "side" in words(a) or "termination" in words(a) or "end" in words(a)
    return has_a_side and any(first == {mark[0]} and second == {mark[1]} for mark in MARKS)


def _pair_rank(a: str, b: str, others: set[str]) -> int | None:
    if (a, b) == ("subject", "object"):
        return 1
    firsts = _stems(a, FIRSTS)
    seconds = _stems(b, SECONDS)
    if any(map(NOUN.fullmatch, firsts)) and any(map(NOUN.fullmatch, seconds)):
        return 0
    marked = {
        stem for mark in MARKS for stem in _stems(a, mark[0]) & _stems(b, mark[1]) if stem or mark.isalpha()
    }
    marked -= {
        stem for stem in marked if len({f"{stem}{k}" for k in range(4)} & others) > 2
    }  # a longer series
    if any(NOUN.fullmatch(stem) or stem in ("n", "v") for stem in marked):
        return 1
    return 2 if firsts & seconds else 3 if any(len(stem) > 1 for stem in marked) else None


def named_ends(names: list[Any]) -> list[tuple[int, int, int]]:
    """Return the pairs of columns whose names mark them as two ends, surest first, each after its rank.

    Rank 0 is like `from` and `to`, 1 like `bus0` and `bus1` or `router` and `peer`, 2 like `from_depot`,
    and 3 like `depot_a`.
    """
    keys = {
        k: compact(name)
        for k, name in enumerate(names[:60])
        if not (PLACES | DATES | DURATIONS).intersection(words(name)) and cost_rank(name) is None
    }
    pairs = [order for pair in combinations(keys, 2) for order in (pair, pair[::-1])]
    ranked = [(_pair_rank(keys[a], keys[b], set(keys.values())), a, b) for a, b in pairs]
    ranked = [(1 if rank != 0 and _are_devices(names[a], names[b]) else rank, a, b) for rank, a, b in ranked]
    found = [(rank, a, b) for rank, a, b in ranked if rank is not None]
    return sorted(found, key=lambda p: (p[0], len(keys[p[1]] + keys[p[2]]) > 12, abs(p[1] - p[2]), p[1]))


def _both(names: list[Any], *patterns: Any) -> tuple[int, int] | None:
    found = [[k for k, name in enumerate(names[:60]) if re.fullmatch(p, compact(name))] for p in patterns]
    return (found[0][0], found[1][0]) if all(found) else None


def membership_columns(names: list[Any]) -> tuple[int, int] | None:
    """Return the columns of the set and of the element, if the table lists memberships."""
    nouns = ("set|subset|group|column|col", "element|elem|item|member|row|cover")
    return _both(names, *(f"({own})s?(id|name|label|no)?" for own in nouns))


def client_columns(names: list[Any]) -> tuple[int, int] | None:
    """Return the columns of the client and of the site, if each row links the two."""
    return (
        _both(names, CLIENT, SITE) if sum(bool(SITE.fullmatch(compact(n))) for n in names[:60]) == 1 else None
    )


def pair_columns(names: list[Any]) -> tuple[int, int] | None:
    """Of a table of pairs, its only two columns, or the two whose names say that they are ends."""
    return (0, 1) if len(names) == 2 else next((ends[1:] for ends in named_ends(names)), None)
