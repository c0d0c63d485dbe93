"""Small files in each named format, written from its specification."""

import io
import json
import zipfile

NOON = 1705320000  # 2024-01-15 12:00 UTC


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


def nem12(*channels, header="100,NEM12,202401170000,MDP,RETAILER\n"):
    """Each channel is its NMI, suffix and minutes, and then its records."""
    lines = [
        line
        for nmi, suffix, minutes, *records in channels
        for line in (f"200,{nmi},E1E2B1,1,{suffix},N1,M1,KWH,{minutes},", *records)
    ]
    return header + "\n".join([*lines, "900", ""])


def nem12_day(date, value, count=48, quality="A", updated="20240117000000"):
    return f"300,{date},{','.join([str(value)] * count)},{quality},,,{updated},"


def green_button(*readings):
    """Each is a usage point, its reading type's fields and its values. Types come last."""
    blocks, types = [], []
    for k, (point, fields, values) in enumerate(readings):
        own, seconds = f"/UsagePoint/{point}/MeterReading/{k}", fields.get("intervalLength", 3600)
        intervals = "".join(
            f"<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>{seconds}</e:duration>"
            f"<e:start>{NOON + seconds * n}</e:start></e:timePeriod><e:value>{value}</e:value>"
            "</e:IntervalReading>"
            for n, value in enumerate(values)
        )
        blocks += [
            f'<link rel="self" href="{own}"/><link rel="related" href="{own}/IntervalBlock"/>'
            f'<link rel="related" href="/ReadingType/{k}"/><content><e:MeterReading/></content>',
            f'<link rel="up" href="{own}/IntervalBlock"/>'
            f"<content><e:IntervalBlock>{intervals}</e:IntervalBlock></content>",
        ]
        described = "".join(f"<e:{name}>{value}</e:{name}>" for name, value in fields.items())
        types.append(
            f'<link rel="self" href="/ReadingType/{k}"/>'
            f"<content><e:ReadingType>{described}</e:ReadingType></content>"
        )
    entries = "".join(f"<entry>{entry}</entry>" for entry in blocks + types)
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{entries}</feed>'


def entsoe(*periods, curve="A01", kind="A65", process="A16"):
    """Each period is its start, its end, its resolution and its points by position."""
    series = "".join(
        "<TimeSeries><outBiddingZone_Domain.mRID>10YFR</outBiddingZone_Domain.mRID>"
        f"<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>{curve}</curveType>"
        f"<Period><timeInterval><start>{start}Z</start><end>{end}Z</end></timeInterval>"
        f"<resolution>{resolution}</resolution>"
        + "".join(
            f"<Point><position>{position}</position><quantity>{value}</quantity></Point>"
            for position, value in points.items()
        )
        + "</Period></TimeSeries>"
        for start, end, resolution, points in periods
    )
    return (
        f'<?xml version="1.0"?>\n<GL_MarketDocument xmlns="urn:iec62325.351"><type>{kind}</type>'
        f"<process.processType>{process}</process.processType>{series}</GL_MarketDocument>"
    )


def mscons(*segments):
    opening = ["UNB+UNOC:3+1:500+2:500+240116:0800+7", "UNH+1+MSCONS:D:04B:UN:2.4", "LOC+172+DE1"]
    return "UNA:+,? '" + "".join(
        f"{each}'\n" for each in [*opening, *segments, "UNT+9+1", "UNZ+1+7"]
    )


def quantity(value, hour, qualifier=220):
    start, end = (f"20240115{each:02d}00?+01:303" for each in (hour, hour + 1))
    return f"QTY+{qualifier}:{value}:KWH'DTM+163:{start}'DTM+164:{end}"


def telegram(stamp, low, high):
    return (
        f"/XMX5LGBBFG10\r\n\r\n1-3:0.2.8(50)\r\n0-0:1.0.0({stamp})\r\n1-0:1.8.1({low:010.3f}*kWh)\r\n"
        f"1-0:1.8.2({high:010.3f}*kWh)\r\n1-0:2.8.1(000077.000*kWh)\r\n"
        "0-1:24.2.1(240115120000W)(00012.000*m3)\r\n!AB12\r\n"
    )


def epw(*rows, per_hour=1):
    top = ["LOCATION,Pune,MH,IND,Test,430630,18.5,73.8,5.5,559", *["COMMENTS 1,none"] * 6]
    top.append(f"DATA PERIODS,1,{per_hour},Data,Monday, 1/ 1,12/31")
    return "\n".join(top + [f"2024,1,15,{h},{m},?9?9,{t},1.0,50{',0' * 26}" for h, m, t in rows])


def isd_record(stamp, tenths, quality=1):
    control = f"010507157099999{stamp}4+48717+002383FM-12+008999999V020"
    return f"{control}2201N00411220001CN0100001N1{tenths:+05d}{quality}+00101101321ADDMA1"


SMT = "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,"
SMT += "CONSUMPTION_SURPLUSGENERATION\n"
EIA = '"Balancing Authority","Data Date","Hour Number","Local Time at End of Hour",'
EIA += '"UTC Time at End of Hour","Demand Forecast (MW)","Demand (MW)","Demand (MW) (Adjusted)"\n'
HISTORY = "entity_id,state,last_changed\n"
DRAWN, FED_IN = {"uom": 72, "flowDirection": 1}, {"uom": 72, "flowDirection": 19}

# Each holds 5 at noon UTC on 15 January 2024, and 7 an hour later.
LOADS = {
    "Green Button": green_button(
        (1, FED_IN, [1, 1]),
        (1, DRAWN | {"intervalLength": 86400}, [99]),
        (1, DRAWN | {"powerOfTenMultiplier": -3}, [5000, 7000]),
        (2, {"uom": 169, "commodity": 7}, [3, 3]),
    ),
    "ENTSO-E": entsoe(("2024-01-15T12:00", "2024-01-15T15:00", "PT60M", {1: 5, 2: 7})),
    "MSCONS": mscons(
        *("LIN+1", "PIA+5+1-1?:2.29.0:SRW", quantity(1, 13), quantity(1, 14)),
        *("LIN+2", "PIA+5+1-1?:1.29.0:SRW", quantity("5,0", 13), quantity(7, 14, 67)),
        quantity(9, 15, qualifier=20),
    ),
    "MSCONS, with times by position": mscons(
        "DTM+163:202401151300?+01:303", "DTM+672:60:806", "LIN+1", "QTY+220:5", "QTY+220:7"
    ),
    "P1": "".join(
        telegram(f"240115{hour}0000W", *registers)
        for hour, registers in ((13, (100, 900)), (14, (105, 900)), (15, (106, 906)))
    ),
    "Smart Meter Texas": SMT
    + "".join(
        f"'1044,01/15/2024,01/16/2024 07:00:00, {h:02d}:00, {h + 1:02d}:00,{value},A,{side}\n"
        for side, values in (("Consumption", (5, 7)), ("Surplus Generation", (1, 1)))
        for h, value in enumerate(values, 6)
    ),
    "EIA-930": EIA
    + "PJM,01/15/2024,8,01/15/2024 8:00:00 AM,01/15/2024 1:00:00 PM,4,5,6\n"
    + "PJM,01/15/2024,9,01/15/2024 9:00:00 AM,01/15/2024 2:00:00 PM,4,7,6\n",
    "EIA-930, from the API": json.dumps(
        {
            "response": {
                "data": [
                    {"period": f"2024-01-15T{hour}", "respondent": "PJM", "type": kind, "value": v}
                    for hour, kind, v in ((14, "D", "7"), (14, "NG", "1"), (13, "D", "5"))
                ]
            }
        }
    ),
    "Home Assistant": HISTORY
    + "".join(
        f"sensor.power,{state},2024-01-15T{time}:00.000Z\n"
        for state, time in (
            *((4, "12:00"), (8, "12:45"), (7, "13:00"), ("unavailable", "13:50")),
            *((9, "14:50"), (9, "15:00")),
        )
    ),
}
TEMPERATURES = {
    "EPW": epw((18, 30, 5), (19, 30, 7), (20, 30, 99.9), per_hour=2),
    "KNMI": "# T : Temperature (in 0.1 degrees)\n# STN,YYYYMMDD,   HH,    T,    Y\n#\n"
    "  260,20240115,   12,   50,    1\n  260,20240115,   13,   70,    0\n",
    "MIDAS": "Conventions,G,BADC-CSV,1\n"
    + "history,G,made on 2024-02-01,1,2\n" * 300
    + "data\nob_time,met_domain_name,version_num,src_id,air_temperature,air_temperature_q\n"
    "2024-01-15 12:00:00,SYNOP,0,708,9,1\n2024-01-15 12:00:00,SYNOP,1,708,5,1\n"
    "2024-01-15 13:00:00,AWSHRLY,1,708,NA,1\n2024-01-15 13:00:00,SYNOP,1,708,7,1\nend data\n",
    "NOAA ISD": '"STATION","DATE","REPORT_TYPE","TMP","DEW"\n'
    + "".join(
        f'"07157099999","2024-01-15T{hour}:00:00","FM-12","{coded}","+0010,1"\n'
        for hour, coded in (
            *((12, "+0050,1"), (12, "+0052,1"), (13, "+0070,5")),
            *((14, "+9999,9"), (15, "+0400,3")),
        )
    ),
    "NOAA ISD, in fixed columns": "\n".join(
        isd_record(f"20240115{hour}00", *rest) for hour, *rest in ((12, 50), (13, 70), (14, 400, 7))
    ),
    "NOAA ISD, lite": "".join(
        f"2024 01 15 {hour}{tenths:6d}{'     0' * 7}\n"
        for hour, tenths in ((12, 50), (13, 70), (14, -9999))
    ),
}
