"""Files in the agencies' layouts, made to order.

Each writer takes rows of gal for north, east and up, at 100 Hz from 20 s before `T0`, the origin.
The station is at 35.25, 139 or that place's mirror in the agency's hemisphere.
"""

import io
import re
import zipfile

import numpy as np

G = 980.665
END = "/&  ----------  End of Data for Channel  ----------\n"


def block(values, form, per_line):
    fields = [format(x, form) for x in values]
    return "".join(
        "".join(fields[i : i + per_line]) + "\n" for i in range(0, len(fields), per_line)
    )


def numbered(count, blank, **given):
    return [given.get(f"n{i + 1}", blank) for i in range(count)]


def signed_peak(values):
    return values[np.abs(values).argmax()]


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def cosmos_channel(values, axis, volume=1, rate=100, seed=True, where="", ints=None, reals=None):
    text = [
        f"{'Acceleration':26}(Format v01.20 with 13 text lines)",
        "Record of Test Earthquake",
        "Hypocenter:",
        "Origin: 2024/03/25 12:00:07    UTC",
        "Statn No: 02-000012 Code:NP-12     USGS  Town Hall",
        *["*"] * 3,
        f"Sta Chan   {axis + 1}:        (Rcrdr Chan  ?) Location:{where}",
        *["*"] * 4,
    ]
    given = {"n1": volume, "n2": 1, "n3": 4 if volume else 50, "n19": 1, "n40": 2024, "n42": 3}
    given |= {"n43": 25, "n44": 11, "n45": 59, "n54": (360, 90, 400)[axis]} | (ints or {})
    sizes = {"n1": 35.25, "n2": 139, "n10": 35, "n11": 139, "n12": 10, "n13": 4.5, "n30": 47}
    sizes |= {
        "n22": 1e3,
        "n42": G * 1e-3,
        "n34": 0.02,
        "n62": 1000 / rate,
        "n64": signed_peak(values),
    }
    sizes |= ({"n54": 0.1, "n57": 20} if volume == 2 else {}) | (reals or {})
    form, body = (
        ("5E15.6", block(values, "15.6e", 5)) if volume else ("10I8", block(values, "8.0f", 10))
    )
    return (
        "\n".join(text)
        + "\n 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + block(numbered(100, -999, **given), "8d", 10)
        + " 100 Real-header values follow on  17 lines, Format = (6F13.6)\n"
        + block(numbered(100, -999, **sizes), "13.6f", 6)
        + '   1 Comment line(s) follow, each starting with a "|":\n'
        + (f"|<SCNL>12.HN{'NEZ'[axis]}.NP.--    <AUTH>\n" if seed else "|\n")
        + f"{len(values):8} acceleration pts, approx 1 secs, units=cm/sec2(04),Format=({form})\n"
        + f"{body}End-of-data for Chan\n"
    )


def cosmos(gal, volume=1, **changes):
    return "".join(cosmos_channel(x, i, volume, **changes) for i, x in enumerate(gal)).encode()


def _csmip_text(number, aim, values, start="3/25/24, 11:59:47.0 UTC (GPS)", where="", at_station=3):
    return [
        "Uncorrected Accelerogram Data             Processed: 03/25/24, CGS",
        "Test Earthquake",
        "March 25, 2024 05:00 PDT           (Origin(NC): 03/25/24, 05:00:07.0 PDT)",
        f"00345-L1-24085.01                 Start time:  {start}",
        f"Station No. 00345   35.250N, 139.000E   Etna  s/n 1  (3 Chns of {at_station:2} at Sta)",
        "Old Town - Fire Station",
        f"Chan {number:2}: {aim:12}" + (f"Location: {where}" if where else ""),
        "Test Earthquake",
        "Hypocenter(NC): 35.000N, 139.000E, H=10km.   ML=4.3, Mw=4.5",
        "Instr Period =  .0109 sec,  Damping =  .670",
        f"No. of Points = {len(values):6}  Record Length = 1.000 sec",
        f"Units of uncor data are sec and g/10.      Max  = {signed_peak(values) / G:6.3f} g",
        "RMS",
    ]


def _zeros(n_reals):
    return block([0] * 100, "5d", 16) + block([0] * n_reals, "10.3f", 8)


def csmip_channel(values, number, aim, volume=1, rate=100, times=None, **said):
    text, count = _csmip_text(number, aim, values, **said), len(values)
    if volume == 2:
        text = ["Corrected accelerogram   00345-L1-24085.01", *text, *[""] * 11]
        text[14] = (
            "Accelerogram bandpass filtered with ramps at  .200- .400 and 23.00-25.00 cyc/sec"
        )
        text[17] = f"Peak acceleration = {signed_peak(values):9.3f}    cm/sec/sec"
        body = _zeros(100) + "".join(
            f"{count:6} points of {name} data equally spaced at {1 / rate:5.3f} sec, in {unit}. (8f10.3)\n"
            + block(values * share, "10.3f", 8)
            for name, unit, share in (
                ("accel", "cm/sec2", 1),
                ("veloc", "cm/sec", 0.1),
                ("displ", "cm", 0),
            )
        )
    elif times is None:
        line = f"{count:6} Accelerogram points at {rate} pts/sec in units of g .  Format: (8f9.6)\n"
        body = _zeros(50) + line + block(values / G, "9.6f", 8)
    else:
        body = _zeros(50) + block(np.c_[times, 10 * values / G].ravel(), "7.3f", 10)
    return "\n".join(text) + "\n" + body + END


def csmip(gal, volume=1, aims=("360 Deg", " 90 Deg", " Up"), **changes):
    channels = enumerate(zip(gal, aims, strict=True), 1)
    return "".join(csmip_channel(x, i, aim, volume, **changes) for i, (x, aim) in channels).encode()


def renadic(gal, aims=("NS", "EW", "V"), start="3/25/2024 11:59:47.000 GMT"):
    text = csmip(gal, aims=aims, times=np.arange(len(gal[0])) / 100, start=start).decode().upper()
    text = text.replace("00345   35.250N, 139.000E", "         0.000N    0.000E")
    return text.replace(
        "\nTEST EARTHQUAKE\nHYPO", "\nUNIVERSIDAD DE CHILE - RENADIC\nHYPO"
    ).encode()


def geonet(gal, corrected=False, padding=0, origin_tenths=70):
    parts = []
    for values, name, azimuth in zip(gal * 10, ("N00E", "S90E", "Up"), (0, 90, 0), strict=True):
        text = [
            f"{'C' if corrected else 'Unc'}orrected accelerogram 20240325_120007_ABCS_20 GNS Science",
            "Site ABCS      35 15 00S  139 00 00E     Basalt",
            *["*"] * 10,
            f"Component {name}",
            f"Acceleration:  peak {signed_peak(values):8.1f} mm/s/s at 1.00 sec",
            *["*"] * 2,
        ]
        more = len(values) * corrected
        ints = [
            2024,
            3,
            25,
            12,
            0,
            origin_tenths,
            0,
            0,
            2024,
            3,
            35,
            0,
            0,
            139,
            0,
            0,
            10,
            0,
            25,
            11,
        ]
        ints += [35, 15, 0, 139, 0, 0, 0, azimuth, 0, 0, 0, padding, 0, len(values), more, more]
        band = {"n53": 0.25, "n56": 24.5} if corrected else {}
        parts += [
            "\n".join(text) + "\n",
            block([*ints, 0, 0, 59, 47_000], "8d", 10),
            block(numbered(60, 0, n15=4.5, n25=0.005, n26=0.01, **band), "8.3f", 10),
            block(values, "8.1f", 10) + 2 * corrected * block(values / 10, "8.1f", 10),
        ]
    return "".join(parts).encode()


def smc(values, volume=2, times=None, component="360", ints=None, reals=None):
    numbers = values if times is None else np.c_[times, values].ravel()
    text = [f"{volume} {'UN' * (volume == 1)}CORRECTED ACCELEROGRAM", "*", "ABC0A"]
    text += [
        "     2024  03  25    1200 Test",
        "*",
        f"station = Old Town, crest  component= {component}",
    ]
    given = {"n2": 2024, "n3": 85, "n4": 11, "n5": 59, "n6": 47, "n7": 0, "n16": 1, "n30": 77}
    given |= {"n17": len(numbers)} | (ints or {})
    sizes = {"n3": 35, "n4": 139, "n11": 35.25, "n12": 139, "n13": 4.6e24, "n30": max(values)}
    sizes |= {"n32": min(values)} | ({"n2": 100} if times is None else {}) | (reals or {})
    return (
        "\n".join(text + ["*"] * 5)
        + "\n"
        + block(numbered(48, -32768, **given), "10d", 8)
        + block(numbered(50, 1.7e38, **sizes), "15.7E", 5)
        + "| a comment\n"
        + block([re.sub(r"(E.)0", r"\1", f"{x:.4E}") for x in numbers], ">10", 8)
    ).encode()


def cwb(gal):
    peaks = (
        f"#AmplitudeMAX. {x}: {y.max():8.3f}~{y.min():9.3f}\n"
        for x, y in zip("NEU", gal, strict=True)
    )
    return (
        "#Earthquake Information\n#Origin Time(GMT+08): 2024/03/25-20:00:07\n"
        "#EpicenterLongitude(E): 139.00\n#EpicenterLatitude(N): 35.00\n#Depth(km): 10.0\n"
        "#Magnitude(Ml): 4.5\n\n#Station Information\n#StationCode: TAP001\n"
        "#StationLongitude(E): 139.000\n#StationLatitude(N): 35.250\n"
        f"#StartTime(GMT+08): 2024/03/25-19:59:47.000\n#RecordLength(sec): {len(gal[0]) / 100}\n"
        f"#SampleRate(Hz): 100\n#AmplitudeUnit:  gal. DCoffset(corr)\n{''.join(peaks)}"
        "#DataSequence: Time U(+); N(+); E(+)\n#Data: 4F10.3\n"
        + block(np.c_[np.arange(len(gal[0])) / 100, gal[2], gal[0], gal[1]].ravel(), "10.3f", 4)
    ).encode()


def asa(gal, aims="/N00E/N90E/V", date="2024/03/25", origin="12:00:07", start="11:59:47.00"):
    ruler = "---------+" * 8
    return (
        f"{'*' * 80}\nINSTITUTO\n{'*' * 80}\nARCHIVO ESTANDAR DE ACELERACION:\n"
        "VERSION DEL FORMATO : 2.0\nCLAVE DE LA ESTACION : CU01\n"
        "COORDENADAS DE LA ESTACION : 35.25 LAT. N\n                : 139.00 LONG. W\n"
        f"ORIENTACION C1-C6 (rumbo;orientacion) : {aims}\nORIENTACION C7-C12 (rumbo;orientacion) :\n"
        f"INTERVALO DE MUESTREO, C1-C6 (s) : {'/0.01' * len(gal)}\nFECHA DEL SISMO [GMT] : {date}\n"
        f"HORA EPICENTRO (GMT) : {origin}\nMAGNITUD(ES) : /Mb=4.1/M=4.5\n"
        "COORDENADAS DEL EPICENTRO : 35.00 LAT. N\n  : 139.00 LONG. O\nPROFUNDIDAD FOCAL (Km) : 10\n"
        f"HORA DE LA PRIMERA MUESTRA (GMT) : {start}\n"
        f"NUM. TOTAL DE MUESTRAS, C1-C6 : {f'/{len(gal[0])}' * len(gal)}\n"
        f"ACEL. MAX.(Gal), C1-C6 : {''.join(f'/{signed_peak(x):.2f}' for x in gal)}\n"
        "ACEL. MAX., C1-C6, EN LA MUESTRA : /1/1/1\nUNIDADES DE LOS DATOS : Gal (cm/s/s)\n"
        f"DATOS DE ACELERACION:\n{ruler}\n   CANAL-1\n      N00E\n{ruler}\n"
        + block(gal.T.ravel(), "10.3f", len(gal))
    ).encode()


def bhrc(gal):
    return "".join(
        "* VOL1DS FILE:  1234/01\nInst Type = SSA-2\nOrigin Time : 2024/03/25   12:00:07\n\n\n\n"
        f"COMP {name}\n{'Old Town':26}Station   35.250 N 139.000 E   Altitude 13m   Azimuth L 360   T 90\n"
        "Epicenter 35.000 N 139.000 E   FD 10 Km mb      Ms      Mw4.5   M        ML   (BHRC)\n*\n"
        f"NO. OF POINTS = {len(x):6}      DURATION = {len(x) / 100:7.3f}\nUNITS ARE SECONDS AND G/10\n\n"
        + "    0\n" * 7
        + "  .000000E+00  .00\n" * 7
        + block(10 * x / G, "13.6E", 10)
        + "/&\n"
        for name, x in (("L1", gal[0]), ("V2", gal[2]), ("T3", gal[1]))
    ).encode()


def nsmn(gal):
    peaks = " ".join(
        f"({x}) {np.abs(y).max():.6f}" for x, y in zip(("N-S", "E-W", "U-D"), gal, strict=True)
    )
    return (
        "STRONG GROUND MOTION RECORDS OF TURKIYE\nPLACE : MERKEZ\n"
        "EARTHQUAKE DATE : 2024/03/25 12:00:07 (GMT)\nEPICENTER COORDINATES : 35.00000N-139.00000E\n"
        "EARTHQUAKE DEPTH (km) : 10.0\nEARTHQUAKE MAGNITUDE : 4.5 Mw\nSTATION ID : 0921\n"
        "STATION COORDINATES : 35.25000N-139.00000E\nRECORD TIME : 25/03/2024 11:59:47.000000 (GMT)\n"
        f"NUMBER OF DATA : {len(gal[0])}\nSAMPLING INTERVAL (sec) : 0.01\nRAW PGA VALUES (gal) : {peaks}\n"
        "Copyright\nAFAD\n       N-S          E-W          U-D\n" + block(gal.T.ravel(), "13.6f", 3)
    ).encode()


def tadas(values, stream="HNN", filtered=False, event="7", start="11:59:47.0000000"):
    return (
        "AAD_Filtered_TADAS_FILE\nAAD_LOW_CUT_FREQUENCY_HZ: 0.1\nAAD_HIGH_CUT_FREQUENCY_HZ: 25.0\n"
        * filtered
        + f"EVENT_NAME: 202403251200\nEVENT_ID: {event}\nEVENT_DATE_YYYYMMDD: 2024/03/25\n"
        "EVENT_TIME_HHMMSS: 12:00:07.00000\nEVENT_LATITUDE_DEGREE: 35\nEVENT_LONGITUDE_DEGREE: 139\n"
        "NETWORK: TK\nSTATION_CODE: 0921\nSTATION_LATITUDE_DEGREE: 35.25\nSTATION_LONGITUDE_DEGREE: 139\n"
        f"LOCATION: Merkez_{event}\nDATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 2024/03/25 {start}\n"
        f"SAMPLING_INTERVAL_S: 0.01\nNDATA: {len(values)}\nSTREAM: {stream}\nUNITS: cm/s^2\n"
        f"PGA_CM/S^2: {np.abs(values).max() * (1.06 if filtered else 1):.3f}\nLOW_CUT_FREQUENCY_HZ: \n"
        + ("USER4: \n" if filtered else "USER5: \n")
        + block(values, ".6f", 1)
    ).encode()


WRITERS = {
    "COSMOS V0": lambda gal: cosmos(gal, 0),
    "COSMOS V1": cosmos,
    "COSMOS V2": lambda gal: cosmos(gal, 2),
    "CSMIP V1": csmip,
    "CSMIP V2": lambda gal: csmip(gal, 2),
    "RENADIC V1": renadic,
    "GeoNet V1A": geonet,
    "GeoNet V2A": lambda gal: geonet(gal, corrected=True),
    "SMC V2": lambda gal: smc(gal[0]),
    "CWB": cwb,
    "ASA": asa,
    "BHRC V1": bhrc,
    "AFAD NSMN": nsmn,
    "AFAD TADAS": lambda gal: tadas(gal[0], filtered=True),
}
LAST_DIGIT_GAL = {"CSMIP V1": 1e-6 * G, "RENADIC V1": 1e-4 * G, "BHRC V1": 1e-6 * G}
"""Of the formats in g. The others hold whole gal exactly."""
