"""A case's reserve. We have one, and it spins."""

from gridanneal.inputs.ucjl.document import Document
from gridanneal.inputs.ucjl.records import Reserve, UnnamedReserve
from gridanneal.model import Floats


def read_reserve(document: Document) -> tuple[Floats, float | None, list[str]]:
    """By step; the price of missing it, where None makes it a hard rule; and the units that hold none."""
    section, parameters = document.sections.reserves, document.parameters
    if any(isinstance(value, dict) for value in section.values()):
        reserves = document.parse(Reserve, "Reserves", section)
        holders = {name: unit.reserves for name, unit in document.units.items()}
    else:
        reserves = {
            name: Reserve.model_construct(kind="spinning", amount_mw=each.amount_mw, penalty=parameters.reserve_penalty)
            for name, each in document.parse(UnnamedReserve, "Reserves", {"": section}).items()
        }
        # Once their files had a version, a unit no longer held reserve unless it said so.
        holders = {
            name: [""] if unit.provides_reserve or (unit.provides_reserve is None and not parameters.version) else []
            for name, unit in document.units.items()
        }
    asked = {name: reserve for name, reserve in reserves.items() if any(reserve.amount_mw) and reserve.penalty}
    for name, reserve in reserves.items():
        if reserve.kind.lower() != "spinning":
            document.faults.add("Reserves", name, [f"Type {reserve.kind!r:.40} is not supported"])
        elif name in asked and len(asked) > 1:
            document.faults.add("Reserves", name, ["more than one reserve is not supported"])
    if len(asked) != 1:
        return document.by_step([[0.0]])[0], None, []
    [(reserve_name, reserve)] = asked.items()
    price = reserve.penalty * document.steps_per_h if reserve.penalty > 0 else None
    return (
        document.by_step([reserve.amount_mw])[0],
        price,
        [name for name, its in holders.items() if reserve_name not in its],
    )
