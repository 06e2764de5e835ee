"""Who writes, edits and cites what. Only the recent past is remembered, which bounds memory."""

from collections.abc import Callable

from kgmatch_adapters.sp2bench import _model as model
from kgmatch_adapters.sp2bench._chance import Chance
from kgmatch_adapters.sp2bench._vocabulary import ERDOES, UNKNOWN_DOCUMENT

# These three are tuned to give tails like those of the original's files.
_SHARE_THAT_STAYS_LONGER = 0.3
_CITING_SHARE_OF_FIRST_CITED = 0.05
_REMEMBERED_SHARE_OF_CITATIONS = 0.2

_LEAST_REMEMBERED = 20


class People:
    """Authors and editors, as blank nodes. `introduce` hears of each new one and their name."""

    def __init__(self, chance: Chance, introduce: Callable[[str, str], None]) -> None:
        self._chance = chance
        self._introduce = introduce
        self._count = 0
        self._active: list[str] = []
        self._editors: list[str] = []
        self._number_of_editors = chance.sampler(model.EDITORS)

    def start_year(self, year: int, publications: int, venues: int) -> None:
        centre = model.AUTHORS_CENTRE.at(year)
        team = model.Bell(centre, model.AUTHORS_SPREAD.at(year))
        self._number_of_authors = self._chance.sampler(team)
        new = model.DISTINCT_SHARE_OF_AUTHORSHIPS.at(year) * model.NEW_SHARE_OF_AUTHORS.at(year)
        self._new_share = new + (1 - new) * model.STAND_IN_SHARE
        self._most_active = max(round(centre * publications), _LEAST_REMEMBERED)
        self._most_editors = max(venues, _LEAST_REMEMBERED)
        del self._active[: -self._most_active]
        del self._editors[: -self._most_editors]
        has_erdoes = year <= model.ERDOES_LAST_YEAR
        self._erdoes_papers = model.ERDOES_PAPERS_PER_YEAR * has_erdoes
        self._erdoes_proceedings = model.ERDOES_PROCEEDINGS_PER_YEAR * has_erdoes

    def authors(self) -> list[str]:
        team: list[str] = []
        for _ in range(self._number_of_authors()):
            author = self._returning_author()
            if author is None or author in team:
                author = self._new_person()
                self._active.append(author)
            team.append(author)
        if self._erdoes_papers:
            self._erdoes_papers -= 1
            team.append(ERDOES)
        return team

    def editors(self, of_proceedings: bool) -> list[str]:
        board: list[str] = []
        for _ in range(self._number_of_editors()):
            editor = self._former_editor()
            if editor is None or editor in board:
                editor = self._first_time_editor(board)
                self._editors.append(editor)
            board.append(editor)
        if of_proceedings and self._erdoes_proceedings:
            self._erdoes_proceedings -= 1
            board.append(ERDOES)
        return board

    def _returning_author(self) -> str | None:
        chance = self._chance
        if not self._active or chance.random() < self._new_share:
            return None
        author = chance.one_of_last(self._active, self._most_active)
        if chance.random() < _SHARE_THAT_STAYS_LONGER:
            self._active.append(author)
        return author

    def _former_editor(self) -> str | None:
        if self._editors and self._chance.random() < model.REPEATED_SHARE_OF_EDITORSHIPS:
            return self._chance.one_of_last(self._editors, self._most_editors)
        return None

    def _first_time_editor(self, board: list[str]) -> str:
        if self._active and self._chance.random() < model.AUTHOR_SHARE_OF_EDITORS:
            author = self._chance.one_of_last(self._active, self._most_active)
            if author not in board:
                return author
        return self._new_person()

    def _new_person(self) -> str:
        name = self._chance.name(self._count)
        self._count += 1
        person = "_:" + name.replace(" ", "_")
        self._introduce(person, name)
        return person


class Citations:
    """References to earlier documents. One that was cited lately is likely to be cited again."""

    def __init__(self, chance: Chance) -> None:
        self._chance = chance
        self._length = chance.sampler(model.REFERENCES)
        self.published: list[str] = []
        self._citing: list[str] = []
        self._cited: list[str] = []

    def start_year(self, publications: int) -> None:
        self._most_published = max(2 * publications, _LEAST_REMEMBERED)
        self._most_cited = round(publications * _REMEMBERED_SHARE_OF_CITATIONS) + _LEAST_REMEMBERED
        del self.published[: -self._most_published]
        del self._citing[: -self._most_cited]
        del self._cited[: -self._most_cited]

    def references(self, document: str) -> list[str]:
        targets: list[str] = []
        for _ in range(self._length()):
            is_known = self.published and self._chance.random() < model.KNOWN_SHARE_OF_REFERENCES
            target = self._target() if is_known else UNKNOWN_DOCUMENT
            targets.append(UNKNOWN_DOCUMENT if target in targets else target)
        self._cited += [target for target in targets if target != UNKNOWN_DOCUMENT]
        self._citing.append(document)
        return targets

    def _target(self) -> str:
        chance = self._chance
        if self._cited and chance.random() >= model.FIRST_CITATION_SHARE:
            return chance.one_of_last(self._cited, self._most_cited)
        if self._citing and chance.random() < _CITING_SHARE_OF_FIRST_CITED:
            return chance.one_of_last(self._citing, self._most_cited)
        return chance.one_of_last(self.published, self._most_published)
