"""What headers and cells say, in the main European and East Asian languages."""

import re
import unicodedata
from functools import lru_cache

_CAMEL_HUMP = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[A-Z]{3})|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})"
)


@lru_cache(4096)
def words(text: str) -> str:
    """Lower-case words without accents, a space apart: "HourEnding (°F)" is "hour ending deg f"."""
    text = _CAMEL_HUMP.sub(" ", re.sub("[°º]", " deg ", text))
    text = _without_accents(text.replace("℃", " deg c").replace("℉", " deg f")).casefold()
    return " ".join(re.findall(r"[^\W_]+", text.replace("ø", "o").replace("ł", "l")))


def _without_accents(text: str) -> str:
    parts = unicodedata.normalize("NFKD", text)
    return "".join(each for each in parts if not unicodedata.combining(each))


class Meaning:
    """Whole words; `*` stands for any letters, as compounds need."""

    def __init__(self, listed: str) -> None:
        listed = _without_accents(listed)
        choices = (word.replace("*", r"\w*").replace("_", " ") for word in listed.split())
        self._pattern = re.compile(rf"\b(?:{'|'.join(choices)})\b")

    def __contains__(self, header: str) -> bool:
        return self._pattern.search(words(header)) is not None


LOAD = Meaning(  # "Last" is German for load, but "last year" is not
    "*load *demand* *consum* conso *consom* *verbrauch* last(?!_[dwmy]\\w{2}) *netzlast* "
    "lastgang *leistung *bezug "
    "charge puissance power usage energ* carga carico potenza potencia prelievo *verbruik* afname "
    "belasting vermogen *forbruk* *forbrug* effekt *kulutus zuzycie obciazenie "
    "zapotrzebowanie spotreba fogyasztas tuketim нагрузка потреблен* спожив* мощность "
    "φορτιο καταναλωση *需要* *使用量* *消費* *负荷* *用电* *負載* *用電* *수요* *사용량* *부하*"
)
IMPORT = Meaning("import imported offtake delivered prelevement levering electricity")
TARIFF = Meaning(
    "t[1-4] tarif* rate day night dag nacht tag jour nuit low high normal normaal laag hoog dal "
    "piek peak off offpeak shoulder h[pct] nt"
)
LOAD_UNIT = Meaning("[kmg]?wh? [km]va")
ANY_VALUE = Meaning("value* valeur* *wert* valor* waarde varde verdi reading* quantity menge y")
REGISTER = Meaning("reading* register cumul* *stand stan")
TOTAL = Meaning("total* gesamt* net system electric* active avg average mean in en")
ACTUAL = Meaning("actual* real* measured metered observed ist gemessen*")
NOT_A_READING = Meaning(
    "*forecast* predict* previs* prevu* *prognos* prognoz* *vorhersage* voorspel* day_ahead "
    "schedul* programad* *price* prix *preis* precio prezzo prijs cost* rrp eur usd gbp id ptid "
    "index unnamed status quality flag* count reactive blind* kvar* mvar* factor code "
    "qc "
    "type$ ^record$ ^station$ ^source$ ^qn *予測* *予想* *预测* *예측* прогноз*"
)
NOT_THE_LOAD = Meaning(
    "generat* produ* export* inject* feed_in *erzeug* *einspeis* teruglever* capacity returned "
    "surplus pv *発電* *发电* *발전*"
)
CALENDAR = Meaning("^(year|month|week|day|weekday|day_?of_?(week|year)|(is_)?(holiday|weekend))$")
TEMPERATURE = Meaning(
    "*temperatu* temp temp[cfk] tmp[cf]? t2m tair tavg tmean ^tt drybulb dry_bulb lampotila "
    "teplota homerseklet sicakl* температур* θερμοκρασια *気温* *气温* *氣溫* *温度* *溫度* *기온* "
    "*온도*"
)
DEGREES = Meaning("deg_?[cfk] celsius fahrenheit kelvin ^t$")
SPOT = Meaning("spot instant* time_of_observation momentan*")
MEAN = Meaning("mean avg average *mittel* moyenne gemiddeld* media tavg tmean")
ACCUMULATED = Meaning(
    "*radia* *irad* *strahlung solar sun* ghi dni dhi ssrd rain* precip* prcp sum"
)
TENTHS = Meaning("tenths? zehntel* 0_1_(deg|grad)*")
NOT_THE_AIR = Meaning(
    "apparent feels* dew* wet* soil sea water min* max* ressentie rosee gefuhlt* taupunkt* normal*"
)
OTHER_WEATHER = Meaning(
    "*humid* *feucht* *wind* vent viento rain* precip* snow* cloud* *pressure pression *druck "
    "*radia* *strahlung solar sun* weather dew* visibility latitude longitude lat lon elevation "
    "hum rh rhum relh rf dwp[tcf] prcp wdir wspd wpgt pres tsun tmin tmax coco stn "
    "ssrd allsky "
    "*irrad* *irad* ghi dni dhi insolation albedo uv gust* fog ice *湿度* *風速* *日射* *降水*"
)
# Units that no electric load has. A lone letter counts only in brackets.
OTHER_UNIT = re.compile(
    r"(?i)/\s?(m\^?[2²]|sq|cm|s\b|[km]?wh)"
    r"|\bw\W?m\W?-?[2²]|%|km/h|volt"
    r"|\b(hpa|mbar|mm|mph|knots|m[3³]|therms?|hz)\b|[(\[]\s*[va]\s*[)\]]"
)
FAHRENHEIT, KELVIN = Meaning("f degf fahrenheit tempf tmpf"), Meaning("k degk kelvin tempk")
CELSIUS = Meaning("c degc celsius tempc tmpc")

TIME = Meaning(
    "*time* *date* *datum* *zeit* horodat* fecha data epoch unix ts dt ds tijd* tid* utc yyyymmdd* "
    "czas дата время *日時* *年月日* *時刻* *时间* *時間* *日期* *일시* *날짜* *시간*"
)
START = Meaning("start* begin* from debut von ab anfang inicio desde inizio van fra alku")
END = Meaning("end end[et]* ending hourending he to until fin fine bis hasta eind* tot til slut*")
NOT_THE_TIME = Meaning("creat* updat* modif* publi* issue* insert* export* lastchanged received")
UTC, CENTRAL_EUROPE = Meaning("utc ut gmt zulu ^mess_datum$"), Meaning("cet cest mez mesz")
STANDARD_TIME = Meaning("lst local_standard* standard_time winter_time normalzeit winterzeit hnl")
METADATA = Meaning("meta* read_?me legend* licen[cs]e* manifest")
ZONE = Meaning("time_?zone tz *offset fuseau zeitzone")
YEAR = Meaning("^year$ ^annee$ ^jahr$ ^ano$ ^anno$ ^jaar$ ^yyyy$")
MONTH = Meaning("^month$ ^mois$ ^monat$ ^mes$ ^mese$ ^maand$ ^mo$")
DAY = Meaning("^day$ ^jour$ ^tag$ ^dia$ ^giorno$ ^dag$ ^dd$ ^dy$")
HOUR = Meaning("hour* hr he hh hhmm h heure* stunde hora ora uur timme tunti godz*")
PEAK = Meaning("peak max* pointe spitze*")
MINUTE = Meaning("^minute$ ^minut[oe]s?$ ^minuut$ ^min$")
PERIOD = Meaning("*period* sp interval* slot halfhour half_hour quarter* viertelstunde ptu isp")

MISSING = [
    *("", "-", "--", "---", "–", "—", ".", "?", "*", "x", "m", "\\n", "mq"),
    *("na", "n/a", "n.a.", "<na>", "nan", "null", "none", "nil", "missing", "no data"),
    *("unavailable", "unknown"),
    *("nd", "n/d", "n.d.", "n/e", "k.a.", "n.v."),
    *("#n/a", "#na", "#nv", "#n/d", "#value!", "#div/0!", "#ref!", "#num!"),
]
MONTH_NAMES = [
    Meaning(names)
    for names in (
        "jan* ene* gen* jaen*",
        "feb* fev*",
        "mar mars march marz marzo marco marts maerz mrz maa maart mrt",
        "apr* avr* abr*",
        "may* mai* mag* mei maj",
        "jun* juin giu*",
        "jul* juil* lug*",
        "aug* aou* ago*",
        "sep* set*",
        "oct* okt* ott* out*",
        "nov*",
        "dec* dez* dic* des",
    )
]
ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1}
ZONE_HOURS |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "NZST": 12}
ZONE_HOURS |= {"NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
ZONE_HOURS |= {"PST": -8, "PDT": -7}


def without_tariff(text: str, numbered: bool = False) -> str:
    """What "Import T1" and "Import T2" share. With `numbered`, a bare 1 or 2 is a tariff too."""
    kept = [word for word in words(text).split() if word not in TARIFF]
    last = max((k for k, word in enumerate(kept) if word.isdigit()), default=None)
    if (
        (numbered or "tarif" in words(text))
        and last is not None
        and kept[last] in ("1", "2", "3", "4")
    ):
        del kept[last]
    return " ".join(kept)
