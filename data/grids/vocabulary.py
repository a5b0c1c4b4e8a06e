"""The words that people use in headers, in English and the main European languages."""

import re
import unicodedata
from functools import lru_cache


def _meanings(**lists: str) -> dict[str, str]:
    return {word: meaning for meaning, words in lists.items() for word in words.split()}


UNITS = _meanings(
    seconds="s sec secs second seconds sek sekunde sekunden segundos secondes secondi sekundy "
    "sekund seconden сек секунды 秒",
    minutes="min mins minute minutes minuten minutos minuty minuti minut minuter "
    "мин минуты минут 分钟",
    hours="h hr hrs hour hours std stunde stunden hora horas heure heures godz godziny godzin ore "
    "uur uren timmar ч час часы часов 小时",
    days="d day days tage dias jours dni giorni dagen дни дней 天",
)

# Whole names, as `key` spells them.
_NAMES = _meanings(
    job="job jobs jobid jobname jobno jobnumber",
    order="order orders orderid orderno ordernr ordernumber workorder wo po batch batchid batchno "
    "lot lotid lotno heatno id code ref reference auftrag auftragsnr auftragsnummer zadanie "
    "zlecenie lote pedido orden trabajo tarea commande ordre tache ordine commessa tarefa "
    "заказ работа 工件 订单",
    name="name names product products productname part parts partname partno partnumber item "
    "items article sku description task tasks produkt artikel bezeichnung nazwa nazwaczesci "
    "nombre producto nom produit nome prodotto produto изделие 名称",
    counter="# no nr num number n j index row line lp pos position seq sequence sno srno 序号",
    due="due duedate duedates duetime dueby dueat dueon datedue dd dj deliverydate shipby shipdate "
    "promised promiseddate promisedate needby requiredby requireddate targetdate termin "
    "liefertermin lieferdatum fallig falligkeit fechadeentrega fechaentrega vencimiento echeance "
    "neededby dueday deliveryday shipday liefertag falligkeitsdatum terminrealizacji "
    "datedelivraison scadenza datadeentrega срок 交货期",
    deadline="deadline deadlines harddeadline hardduedate harddue latestfinish latestend "
    "latestcompletion frist fechalimite datelimite",
    release="release releasedate releasedates releasetime released rj ready readytime readydate "
    "readyat arrival arrivaltime arrivaldate available availablefrom availableat earliest "
    "earlieststart startafter notbefore materialready materialarrival materialavailable freigabe "
    "releaseday fruhesterstart liberacion disponible",
    family="family families productfamily jobfamily group productgroup setupgroup setupfamily "
    "type producttype category familie produktfamilie gruppe rodzina familia famille famiglia",
    after="after predecessor predecessors preds dependson dependencies precededby comesafter "
    "afterjob afterjobs afterorder vorganger nachauftrag poprzednik poprzedniki predecesor "
    "predecesores despuesde predecesseur predecesseurs apres",
    follows="follows followsjob directlyafter immediatelyafter rightafter directpredecessor "
    "immediatepredecessor direktnach folgtauf sigue suit",
    fixed_start="fixedstart fixedstarttime fixedstartdate muststartat muststarton pinnedstart "
    "lockedstart frozenstart fixstart festerstart fixierterstart iniciofijo debutfixe",
    weight="weight weights wj jobweight priorityweight importance gewichtung",
    flow_weight="flowweight flowtimeweight",
    tardiness_weight="tardinessweight tardyweight lateweight tardinesspenalty latepenalty",
    earliness_weight="earlinessweight earlyweight earlinesspenalty earlypenalty",
    machine="machine machines machineid machineno machinename resource station workstation "
    "workcenter workcentre stage equipment maschine arbeitsplatz stanowisko "
    "maszyna maquina etapa macchina станок 机器",
    step="step stepno operation operations operationno op opno process ordenetapa schritt "
    "vorgang operacja operacion paso etape",
    time="time times duration processingtime processtime proctime runtime p pt pij ptime dauer "
    "zeit bearbeitungszeit czas tiempo duracion duree temps tempo durata",
    total="total totals sum subtotal grandtotal totaltime summe gesamt gesamtzeit suma razem somme "
    "totale totaal soma итого всего 合计 总计 合計",
    statistic="average avg mean min max minimum maximum mittelwert srednia promedio moyenne",
    priority="priority prio rank urgency prioritat priorytet prioridad priorite",
    quantity="quantity qty pieces pcs units count menge anzahl stuck ilosc cantidad quantite",
    other="customer client note notes remark remarks comment comments status year month week "
    "date size mass volume length width height diameter thickness value revenue "
    "profit margin amount slack tardiness lateness earliness makespan flowtime completion "
    "completiontime gewicht waga peso poids kunde klient cliente preis kosten cena koszt precio "
    "prix cout",
    # These could be a stage as well as something else.
    doubtful="setup setups setuptime changeover rustzeit start starttime end endtime finishtime "
    "delivery deliverytime leadtime penalty target limit color colour",
)
# One of these anywhere in a name shows that the column is no machine.
_WORDS = _meanings(
    total="total sum subtotal summe gesamt razem",
    priority="priority",
    quantity="quantity qty pcs",
    other="price cost costs revenue profit customer kg eur usd",
    doubtful="due deadline weight penalty setup changeover release ready arrival available latest "
    "earliest needed required promised delivery termin datum fecha entrega",
)
# These show it only at the end: compare 'Lot size' with 'Size reduction'.
_LAST_WORDS = ("no", "nr", "id", "number", "code", "date", "size", "temp", "temperature")
_NUMBERED = {
    "machine": re.compile(
        r"(?:p|t|time)?(?:m|mc|mach|machine|maschine|maszyna|maquina|stage|station|op|operation"
        r"|step|机器)([0-9]{1,9})(?:time)?"
    ),
    "job": re.compile(r"(?:j|job|order|lot|batch|auftrag|zadanie|工件)([0-9]{1,9})"),
}
_STAGE = re.compile(
    r"(mix|knead|shap|proof|bak|cool|pack|cut|drill|mill|weld|paint|grind|polish|melt|pour|cast"
    r"|mould|mold|wash|dry|fill|sew|turn|press|inspect|assembl|roll|heat|test|print)"
    r"(e|er|y|ion|.?ing)?|oven|furnace|lathe|kiln|autoclave|reactor|shakeout|qc|qa"
)
# Without -ing, these may name a product as well: a seal, a plate, a filter.
_STAGE_OR_PRODUCT = re.compile(
    r"(saw|sand|oil|coat|cur|glaz|slic|wrap|seal|label|blend|chill|freez|boil|fry|cook|steam|rest"
    r"|ris|ferment|pasteuri[sz]|sterili[sz]|rins|clean|pickl|plat|etch|anneal|quench|temper|harden"
    r"|forg|stamp|punch|bend|bor|hon|trim|deburr|blast|fettl|refin|extrud|solder|glu|dye|spin"
    r"|weav|iron|fold|filter|react|distill?|crush|sort|check|finish|prep|prepar|divid|decorat"
    r"|soak|dip|spray|load|unload|preheat|reheat|packag|laminat|roast|smok|siev)"
    r"(e|er|ion|ation|(?P<activity>.?ing))?"
)
_BRACKETS = re.compile(r"(.*\S)\s*[(\[]\s*(?:in )?([^()\[\]]{1,12}?)\.?\s*[)\]]", re.DOTALL)
_SUFFIX = re.compile(
    r"(.*?\S)(?:[_/]|,? (?:in|en|em|w|в) |, | / | |(?<=[a-z]{2})(?=[A-Z][a-z]))(\w{1,8})\.?",
    re.DOTALL,
)
# These are units only at the end of a name, or in brackets: compare 'Std time' and 'Min time'.
_OTHER_USES = ("d", "s", "ore", "second", "day", "hora", "heure")
_OTHER_USES_INSIDE = (*_OTHER_USES, "h", "hr", "hour", "min", "minute", "std", "sec", "ч", "час")
_PER = r"(?:/| (?:per|pro|je|por|par|na|a|an) )"
_PIECES = (
    r"(?:units?|pieces?|pcs?|parts?|items?|each|ea|stuck|stk|st|szt|sztuke|unidad(?:es)?|piezas?"
    r"|pezz[oi]|kg|t|tons?|tonnes?|l|m|m2|bottles|cases|boxes|cycles|strokes|qty|quantity)"
)
_RATE = re.compile(rf"(?:\b{_PIECES} ?/| (?:per|pro|je|por|par|na) ) ?(\w+)")
_AMOUNTS = _meanings(
    kg="kg kilos", tonnes="t ton tons tonne tonnes", litres="l litres liters", pieces="pcs pieces"
)
_RATE_NAMES = _meanings(hours="uph pph jph bph cph tph", minutes="upm bpm cpm spm")
_OTHER_TIME_UNITS = re.compile(
    r"(?:.+ )?(ms|msec|millis|milliseconds|weeks|wks|wochen|months|shifts|schichten|tmu|man ?hours)"
)
_PER_PIECE = re.compile(
    rf"{_PER} ?([0-9]{{0,9}}) ?{_PIECES}\b"
    r"|\b(?:unit|piece) (?:run |processing )?time|stuckzeit|\beach$"
)
_MEASURES = re.compile(
    r"[km]?g|t|lbs?|oz|tons?|tonnes?|[mckµ]m|inch|ft|[mc]?m[²³]|m[23]|[mh]?l|pcs|pct|ppm|%|°?[cf]"
    r"|rpm|psi|mbar|[km]pa|kwh?|[$€£¥]|eur|usd|gbp|pln|chf"
)
SETUP_SHEET = re.compile(r"setup|changeover|^rust|przezbroj")


def _folded(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text[:200].casefold().replace("ł", "l"))
    return "".join(c for c in plain if not unicodedata.combining(c))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", _folded(text))


def _phrase(header: str) -> str:
    """The header's words between single spaces, with its slashes."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header[:200])
    return " ".join(re.findall(r"[^\W_]+|/", _folded(parted)))


@lru_cache(maxsize=1 << 14)
def key(text: str) -> str:
    """`text` without case, accents, spaces and punctuation."""
    return "".join(_words(text)) or text


def is_measure(text: str) -> bool:
    """Whether `text` is a unit of something other than time."""
    return bool(_MEASURES.fullmatch(text.lower()))


def ends_in_measure(name: str) -> bool:
    """Whether a name like 'Width mm' or 'Yield %' has a unit of something other than time."""
    *before, last = re.split(r"[\s_(\[,]+", name[:200].strip(" .)]"))
    if re.search(r"[%‰°$€£¥]", name):
        return True
    if last in ("c", "f", "m2", "m3") or not is_measure(last):
        return False
    # Short capitals are a label, as in 'Line L', and a lone 't' may be a time.
    return (last.islower() and (bool(before) or len(last) > 1)) or (bool(before) and len(last) > 2)


def has_measure(header: str) -> bool:
    """Whether a header like 'Scrap (kg)' or 'Width mm' has a unit of something other than time."""
    return split_unit(header)[1] == "other" or ends_in_measure(header)


@lru_cache(maxsize=1 << 14)
def rate_unit(header: str) -> str | None:
    """The 'hours' of a rate such as 'Units per hour' or 'Output (kg/h)'."""
    phrase = " " + _phrase(header)
    units = [UNITS.get(word) for word in _RATE.findall(phrase)]
    return next(filter(None, [*units, *map(_RATE_NAMES.get, phrase.split())]), None)


def is_per_piece(header: str) -> bool:
    """Whether a header like 'Time per unit' or 'Mix (s/pc)' gives the time of one piece."""
    return bool(_PER_PIECE.search(_phrase(header)))


def other_time_unit(header: str) -> str | None:
    """A unit of time that is not converted, such as the 'weeks' of 'Cure (weeks)'."""
    found = _OTHER_TIME_UNITS.fullmatch(_phrase(header))
    # 'MS' and 'LC-MS' are instruments.
    return found[1] if found and not header.rstrip(")] ").endswith("MS") else None


def pieces_in(header: str) -> int:
    """The 100 of 'Minutes per 100 pieces', and else 1."""
    found = _PER_PIECE.search(_phrase(header))
    return (int(found[1] or 1) if found else 1) or 1


def measure_in(header: str) -> str | None:
    """The 'kg' of 'Quantity (kg)' and of 'Output kg/h'."""
    return next((_AMOUNTS[word] for word in _phrase(header).split() if word in _AMOUNTS), None)


@lru_cache(maxsize=1 << 14)
def unit_in(header: str) -> str | None:
    """The unit of time that a header states anywhere, as in 'Minutes' or 'setup_hours_per_lot'."""
    if rate_unit(header):
        return None
    if unit := split_unit(header)[1]:
        return None if unit == "other" else unit
    parts = _phrase(header).split()
    for before, word, after in zip(["", *parts], parts, [*parts[1:], ""], strict=False):
        is_plain = word not in _OTHER_USES_INSIDE or (after in ("/", "per") and word != "d")
        if word in UNITS and is_plain and not before.isdigit():
            return UNITS[word]
    return None


@lru_cache(maxsize=1 << 14)
def split_unit(name: str) -> tuple[str, str | None]:
    """'Bake (min)' as the name and its time unit. Another measure gives the unit 'other'."""
    if len(name) > 200 or rate_unit(name):
        return name, None
    if found := _BRACKETS.fullmatch(name):
        # In 'Oven (D)' a capital is a label.
        unit = found[2] if len(found[2]) == 1 and not name.isupper() else found[2].lower()
        if unit in UNITS:
            return found[1], UNITS[unit]
        return name, "other" if _MEASURES.fullmatch(unit) and unit not in "cf" else None
    found = _SUFFIX.fullmatch(name)
    if found and key(name) not in _NAMES:
        unit = found[2] if len(found[2]) == 1 else found[2].lower()
        if unit in UNITS and unit not in _OTHER_USES:
            return found[1], UNITS[unit]
    return name, None


@lru_cache(maxsize=1 << 14)
def meaning(name: str) -> str | None:
    """What a column of that name holds, or None if the name does not tell."""
    name, unit = split_unit(name)
    if unit == "other":
        return "other"
    if key(name) in _NAMES and not (len(name) == 1 and name.isupper()):  # not machine J of A to M
        return _NAMES[key(name)]
    words = _words(name)
    found = {_WORDS[word] for word in words if word in _WORDS}
    if found_at := [k for k, word in enumerate(words, 1) if word in _LAST_WORDS]:
        found.add("other" if found_at[-1] == len(words) else "doubtful")
    return next(
        (m for m in ("doubtful", "total", "priority", "quantity", "other") if m in found), None
    )


def number_in(name: str, kind: str) -> int | None:
    """The 3 of 'M3' or 'Machine 3' for the kind 'machine', and of 'J3' for the kind 'job'."""
    found = _NUMBERED[kind].fullmatch(key(split_unit(name)[0]))
    return int(found[1]) if found else None


def is_stage(name: str, *, surely: bool = False) -> bool:
    word = key(split_unit(name)[0])
    found = _STAGE_OR_PRODUCT.fullmatch(word)
    return bool(_STAGE.fullmatch(word) or (found and (found["activity"] or not surely)))
