"""Which modules a slave has, from the names that a user gives."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from profibus.gsd.errors import GsdChoiceError
from profibus.gsd.lexer import excerpt, to_number
from profibus.gsd.model import Gsd, Module, Slot

_LISTING = "'identlab profibus gsd FILE' lists them"


def fold(name: str) -> str:
    """Names are compared without their case and their blanks, which vendors use as padding."""
    return "".join(name.casefold().split())


def suggestion(wrong: str, names: Iterable[str]) -> str:
    """The end of a message about a name that is not among `names`."""
    wanted, spellings = fold(wrong)[:100], {fold(name)[:100]: name for name in names}
    near = [each for each in spellings if wanted in each] or get_close_matches(wanted, spellings)
    if not near:
        return _LISTING
    return "did you mean " + " or ".join(excerpt(spellings[each]) for each in near[:3]) + "?"


def choose_modules(gsd: Gsd, names: Sequence[str | int]) -> tuple[Module, ...]:
    """The modules in the order of their slots, the preset ones included."""
    chosen = [_find(gsd, name) for name in names] or _defaults(gsd)
    presets = [module for module in gsd.modules if module.preset]
    named = {module.number for module in chosen}
    if gsd.fixed_presets:
        chosen = presets + [module for module in chosen if not module.preset]
    else:
        chosen = [module for module in presets if module.number not in named] + chosen
    return _in_slots(gsd, chosen)


def _in_slots(gsd: Gsd, modules: list[Module]) -> tuple[Module, ...]:
    """Each goes into the next slot that takes it. The other slots keep their defaults."""
    slots, placed = _leading_slots(gsd), []
    by_reference = {module.reference: module for module in gsd.modules}
    for at, slot in enumerate(slots):
        if modules and slot.takes(modules[0]):
            placed.append(modules.pop(0))
        elif not modules or any(later.takes(modules[0]) for later in slots[at:]):
            placed.append(by_reference[slot.default])
        else:
            fitting = [each for each in gsd.modules if slot.takes(each)]
            options = ", ".join(excerpt(each.name) for each in fitting[:5])
            raise GsdChoiceError(
                f"slot {slot.number} does not take {excerpt(modules[0].name)}: "
                f"choose from {options}{', ...' if fitting[5:] else ''}"
            )
    return (*placed, *modules)


def _find(gsd: Gsd, name: str | int) -> Module:
    if isinstance(name, str):
        wanted = fold(name)
        found = [module for module in gsd.modules if fold(module.name) == wanted]
        found = [module for module in found if module.name == name] or found
        if any((each.config, each.prm) != (found[0].config, found[0].prm) for each in found):
            numbers = ", ".join(str(module.number) for module in found)
            raise GsdChoiceError(
                f"several modules are named {excerpt(name)}: give one of the numbers {numbers}"
            )
        if found:
            return found[0]
    number = name if isinstance(name, int) else to_number(wanted) if wanted.isdigit() else None
    if number is None:
        hint = suggestion(str(name), (module.name for module in gsd.modules))
        raise GsdChoiceError(f"the GSD has no module {excerpt(str(name))}: {hint}")
    if not 1 <= number <= len(gsd.modules):
        raise GsdChoiceError(f"the GSD has the modules 1 to {len(gsd.modules)}, not {number}")
    return gsd.modules[number - 1]


def _defaults(gsd: Gsd) -> list[Module]:
    if not gsd.modular or len(gsd.modules) == 1 or all(each.preset for each in gsd.modules):
        return list(gsd.modules)
    if _leading_slots(gsd):
        return []
    raise GsdChoiceError(
        f"the slave is modular: choose among its {len(gsd.modules)} modules, in the order of "
        f"their slots; {_LISTING}"
    )


def _leading_slots(gsd: Gsd) -> tuple[Slot, ...]:
    """The slot definitions, if it is certain that they are those of the first modules."""
    first = 1 if gsd.first_slot is None else gsd.first_slot
    references = {module.reference for module in gsd.modules}
    in_a_row = all(slot.number == number for number, slot in enumerate(gsd.slots, first))
    complete = all(slot.default in references for slot in gsd.slots)
    presets = any(module.preset for module in gsd.modules)
    return gsd.slots if in_a_row and complete and not presets else ()
