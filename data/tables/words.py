"""Words that hint at what a column or row holds. None decides alone: see `evidence`."""

import re

from nowait.data.grids import vocabulary


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These describe an order, a product or the plant.
DESCRIBING = _set(
    "shift shifts material plant site factory warehouse location recipe formula variant version "
    "revision model ean gtin upc barcode zip postcode plz serial account centre center dept "
    "department pallets cartons boxes crates cases trays bags bottles cans coils rolls sheets "
    "slabs layers cavities batches loaves operator operators workers crew staff people persons "
    "headcount manning team tons tonnes tonnage kilos litres liters metres meters length width "
    "height depth diameter thickness gauge area density viscosity moisture humidity ph pressure "
    "speed rate power energy voltage yield loss waste efficiency oee percent percentage ratio "
    "factor score rating class stock inventory demand capacity distance life age discount "
    "tolerance hardness supplier vendor region zone day schicht werk rezept rezeptur paletten "
    "mitarbeiter personal tonnen breite lange hohe dicke ausbeute ausschuss kostenstelle "
    "zmiana zaklad receptura palety szerokosc dlugosc grubosc turno planta receta palets "
    "operarios toneladas ancho largo espesor rendimiento equipe usine recette palettes "
    "operateurs largeur longueur epaisseur rendement ricetta larghezza lunghezza spessore "
    "смена материал ширина длина вес количество 班次 数量 重量"
)
OFTEN_CODES = _set("grade tool level route routing die bin rack slot pattern alloy bay cell skid")
# A column of such a name may hold times, or say which one a job uses.
EQUIPMENT = _set("oven furnace kiln mixer press reactor autoclave lathe mould mold dryer tank")
# The ends of compounds in German, Dutch and the Nordic languages.
DESCRIBING_END = re.compile(
    r".+(nummer|nr|menge|anzahl|zahl|gewicht|breite|dicke|temperatur|preis|kosten|aantal|antal)"
)
# A time, but seldom that of a stage.
OTHER_TIME = _set(
    "cycle takt idle queue lead throughput slack labour labor overtime durchlaufzeit wait lag "
    "delay limit wartezeit liegezeit"
)
TIME = _set("time times duration zeit dauer czas tiempo duracion temps duree tempo tijd время 时间")
BESIDE_TIME = _set("wait waiting queue transport transfer move teardown cleaning cleanup")
# The endings of words for an activity.
ACTIVITY = re.compile(
    r".{3,}(ing|ung|[ae]nie|[ct]ion|ado|agem?|aggio|zione|tura|cao|ние|ка|[ae]ni)|.{3,}(ern|eln)"
)
PLURAL = re.compile(r"[a-z]{2,}[^sui]s")
DAY = re.compile(r"(due|release|ship|delivery|liefer)?(day|tag|dia|jour|dzien|giorno)")
WEEK = _set("week wk kw cw woche lieferwoche semana semaine tydzien month shift")

# These only say that a column identifies something, as in 'Resource ID'.
FILLERS = _set("id no nr num number nummer code name key flag")
# What `leftovers` goes by. One of these three anywhere in a name shows that it bears on no time.
MONEY = _set("price prices cost costs revenue profit margin wage wages preis kosten precio prix")
REMARKS = _set(
    "note notes remark remarks comment comments reason cause description desc descr text label "
    "memo info title bemerkung bemerkungen kommentar notiz hinweis grund beschreibung bezeichnung "
    "bez kurztext uwagi opis powod motivo causa nota notas comentario comentarios observaciones "
    "descripcion remarque remarques commentaire motif raison libelle descrizione opmerking "
    "why omschrijving примечание комментарий причина описание 备注"
)
HISTORY = _set(
    "created creation entered entry changed modified updated printed exported ordered orderdate "
    "booked posted invoice actual erstellt angelegt geandert erfasst bestelldatum auftragsdatum"
)
# These show it at either end of a name.
NO_BEARING = DESCRIBING | _set(
    "customer client kunde klient cliente owner author user planner supervisor responsible by "
    "contact country city currency colour color size mass volume weight temperature temp value "
    "type category kind group holiday event occasion feiertag anlass art typ tipo ticket drawing "
    "document url uuid guid item part product article order batch lot sku scrap uom unit room "
    "building hall"
)
NO_BEARING_END = re.compile(r".+(gewicht|breite|dicke|temperatur|preis|kosten|text|name|grund)")
SWITCHES = _set("active aktiv activo actif enabled valid available allowed use used include")
# Words for times, and for what changes them. They outweigh `NO_BEARING`.
BEARING = TIME | BESIDE_TIME | SWITCHES | _set(
    "setup changeover break pause lunch lag delay offset overlap gap hold cooling curing speed "
    "rate efficiency oee factor utilization utilisation capacity cavities batches cycles repeat "
    "repeats passes parallel split splits alternative alternate alt sequence seq step predecessor "
    "successor next previous before after until from day days week weeks month life status state "
    "quantity qty menge losgrosse basismenge operator worker employee person tool mould mold die "
    "fixture machine station line resource version revision variant"
)  # fmt: skip
REPEATS = _set("batches repeat repeats repetitions passes cycles runs multiplier factor faktor")
PROGRESS = _set("complete completed done progress remaining confirmed fortschritt")
PRODUCTS = _set("product item part article sku batch lot produkt artikel")
FROZEN = _set("fixed frozen locked pinned started fixiert")
WEEKDAYS = _set("mon tue wed thu fri sat sun monday tuesday wednesday thursday friday")
LINES = _set("line productionline linie linea ligne linia")
CLASSES = _set("class level type category kind group klasse art typ tipo")
# In a column of kinds, these turn a row's meaning round or make it depend on something.
EXCEPTIONS = _set("overtime extra additional working available optional odd even mehrarbeit")
SIZES = _set("length width height diameter thickness gauge volume")
STATES = _set("status state stan estado stato statut etat systemstatus статус 状态")
# The states of rows that are not to be planned, and of those that are.
CLOSED = _set(
    "done finished complete completed closed cancelled canceled cancel deleted void obsolete "
    "deletion loekz loschkennzeichen inactive "
    "shipped delivered hold onhold blocked rejected teco clsd cnf dlfl dlt erledigt "
    "fertig abgeschlossen storniert geloscht gesperrt tabg terminado cerrado cancelado anulado "
    "termine annule cloture zakonczone anulowane chiuso annullato"
)
OPEN = _set(
    "open new planned firm released ready waiting pending scheduled confirmed approved active "
    "draft created certified rel crtd offen neu geplant freigegeben abierto pendiente "
    "ouvert nowe"
)
YES, NO = _set("yes y true 1 x ja si oui tak"), _set("no n false 0 nein non nie")

SETUP = re.compile(r"set ?up|change ?over|rust(en|zeit)?|przezbrojenie|reglage|preparacion")
STARTS = _set("start begin beginn anfang from in von inicio debut od poczatek")
ENDS = _set("end finish stop ende to out bis fin do koniec")
# Words in a column's name that suggest a role for it.
_ROLE_WORDS = {
    "due": _set("due delivery needed required requested promised termin entrega target finish end"),
    "deadline": _set("deadline latest limit"),
    "release": _set("release ready arrival available earliest start"),
    "fixed_start": _set("start"),
    "weight": _set("weight penalty"),
}
_MOMENT = re.compile(
    r"(?:ist|soll|plan)?"
    r"(?:(?P<start>start(?:ed)?|beginn?|anfangs?)|end(?:ed?)?|stopp?|finish(?:ed)?)"
    r"(?:zeit|zeitpunkt|time|date|datum|ts)?"
)
PER_JOB = _set("per pro je por par batch lot order job run los auftrag")
# Two figures for one time, of which only one can be used.
VERSIONS = _set(
    "min max minimum maximum low high lo hi lower upper shortest longest best worst "
    "plan planned actual target standard std estimated est soll ist old new avg mean sd"
)

# What a row below or above the jobs may say about the stages.
STATIONS = _set("machines stations ovens lanes maschinen anlagen maszyn maszyny maquinas")
ABOUT_STAGES = STATIONS | _set(
    "operators workers crew staff capacity kapazitat availability efficiency oee rate cost costs "
    "setup setups changeover speed shifts limit target norm buffer downtime power temperature"
)
COUNT_OF = re.compile(r"(no|nr|num|number|count|qty) of .*|(anzahl|liczba|n[ou]m\w+ de) .*")


def split(header: str) -> list[str]:
    """A header's words as written. 'MixStart' has two."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header[:200]))


def of(header: str) -> list[str]:
    """Its words without case and accents."""
    return list(map(vocabulary.key, split(header)))


def nouns(header: str) -> list[str]:
    """Its words without those like 'id' and 'no'."""
    return [word for word in of(header) if word not in FILLERS]


def roles_in(header: str) -> list[str]:
    """The job columns that a name like 'Requested on' might stand for."""
    return [role for role, signs in _ROLE_WORDS.items() if signs.intersection(of(header))]


def moment_in(header: str) -> str | None:
    """'start' or 'end', for a name like 'Start time' or 'STOPPZEIT'."""
    for word in of(header):
        found = _MOMENT.fullmatch(word)
        if word in STARTS - {"in"} or (found and found["start"]):
            return "start"
        if word in ENDS or found:
            return "end"
    return None


def is_about_times(text: str) -> bool:
    """Like 'Bake time' and 'Changeovers'."""
    parts = of(text)
    named = (TIME | BESIDE_TIME).intersection(parts) or SETUP.search(" ".join(parts))
    return bool(named) or any(word.endswith(("zeit", "zeiten", "durations")) for word in parts)
