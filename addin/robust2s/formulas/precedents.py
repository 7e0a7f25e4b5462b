"""Which formulas follow certain cells, as their references show. Nothing is calculated."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from robust2s.area import Area
from robust2s.formulas.evaluation import Evaluation
from robust2s.formulas.syntax import Call, Cells, Chain, Literal, Name, Node, TablePart
from robust2s.formulas.values import Halt, Place, Refusal, places_in
from robust2s.formulas.walker import Walker
from robust2s.sheets.book import DefinedName

#: The work of calculating, in cells read. A formula counts as so many besides those that it reads.
MOST_READS, _READS_A_FORMULA = 5_000_000, 50
_READ_UNNAMED_CELLS = {"OFFSET", "INDIRECT", "TABLE", "MULTIPLE.OPERATIONS"}

#: A cell, a range, a name, or None for cells that a formula reads without naming them.
Precedent = Place | Area | DefinedName | None


class Precedents:
    """Where the references do not tell, a formula counts as following only if one is `cautious`."""

    def __init__(
        self, walker: Walker, sources: Collection[Place | DefinedName] = (), cautious: bool = True
    ) -> None:
        self._walker, self._sources = walker, sources
        self._cells = [source for source in sources if isinstance(source, tuple)]
        self._seen: set[Precedent] = {None, *sources}
        self._following = set(self._seen if cautious else sources)
        self._reads = 0

    @property
    def is_too_much(self) -> bool:
        """Whether the formulas met so far are too much work to follow."""
        return self._reads > MOST_READS

    def following(self, places: Iterable[Place]) -> list[Place]:
        """Those of `places` whose value may change with that of a source."""
        places = list(places)
        waiting: list[Precedent] = list(places)
        users = defaultdict(list)
        while waiting and not self.is_too_much:
            if (user := waiting.pop()) not in self._seen:
                self._seen.add(user)
                for precedent in self._precedents(user):
                    users[precedent].append(user)
                    waiting.append(precedent)
        if self.is_too_much and None in self._following:
            return places
        waiting = [precedent for precedent in users if precedent in self._following]
        while waiting:
            found = set(users[waiting.pop()]) - self._following
            self._following |= found
            waiting += found
        return [place for place in places if place in self._following]

    def _precedents(self, user: Precedent) -> Iterable[Precedent]:
        if isinstance(user, Area):
            anchors = self._walker.sheet(user.sheet).anchors
            if user.size <= len(anchors):
                return [p for p in places_in(user) if p in anchors or p in self._sources]
            return [p for p in (*anchors, *self._cells) if _holds(user, p)]
        if not isinstance(user, tuple) or not (anchor := self._walker.sheet(user[0]).anchors.get(user)):
            return []
        if anchor != user:
            return [anchor]
        self._reads += _READS_A_FORMULA
        try:
            return list(self._of_formula(self._walker.sheet(user[0]).formulas[user[1:]].text, user, ()))
        except (Halt, RecursionError):
            return [None]

    def _of_formula(self, text: str, place: Place, names: tuple[DefinedName, ...]) -> Iterator[Precedent]:
        directory = self._walker.directory
        nodes: list[Node] = [Evaluation(self._walker, place).tree(text)]
        while nodes and not self.is_too_much:
            self._reads += 1
            match node := nodes.pop():
                case Cells():
                    yield from self._of_areas(directory.areas(node, place, bool(names)))
                case TablePart():
                    yield from self._of_areas([directory.table_area(node, place)])
                case Chain():
                    nodes += node.operands
                    if ":" in node.operators:
                        yield None
                case Call():
                    # A function may be the workbook's own LAMBDA.
                    nodes += [*node.arguments, Name(None, node.name)]
                    if node.name in _READ_UNNAMED_CELLS:
                        yield None
                case Name():
                    own = names[-1].scope if names else place[0]
                    scope = own if node.sheet is None else directory.sheet(node.sheet) if node.sheet else None
                    if (defined := directory.name(node.name, scope)) and defined not in names:
                        yield defined
                        yield from self._of_formula(defined.refers_to, place, (*names, defined))
                    elif directory.is_table(node.name):
                        nodes.append(TablePart(node.name, ""))
                case Literal(value=Refusal()):
                    yield None

    def _of_areas(self, areas: Iterable[Area]) -> Iterator[Precedent]:
        for area in areas:
            if area.size == 1:
                yield area.sheet, area.top, area.left
            elif part := self._walker.sheet(area.sheet).filled_part(area):
                self._reads += part.size
                yield part


def _holds(area: Area, place: Place) -> bool:
    return (
        place[0] == area.sheet and area.top <= place[1] <= area.bottom and area.left <= place[2] <= area.right
    )
