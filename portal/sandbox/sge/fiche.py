"""The reply of ConsultationDonneesTechniquesContractuelles."""

from portal.sandbox.sge import time_classes
from portal.sandbox.sge.point import Point
from portal.sandbox.soap import group, leaf

_NO_CONTRACT = ("RESIL", "IMPRO", "ECRAC")
_LABELS = time_classes.LABELS | {
    "SERVC": "En service",
    "RESIL": "Résilié",
    "ECRES": "En cours de résiliation",
    "ECRAC": "En cours de raccordement",
    "IMPRO": "Improductif",
    "INACCE": "Inaccessible",
    "BTINF": "BT<=36kVA",
    "BTSUP": "BT>36kVA",
    "BTINFCUST": "BT<=36kVA Courte Utilisation sans différenciation temporelle",
    "BTINFMUDT": "BT<=36kVA Moyenne Utilisation avec différenciation temporelle",
    "BTINFLU": "BT<=36kVA Longue Utilisation",
    "BTINFCU4": "BT<=36kVA Courte Utilisation à quatre plages temporelles",
    "BTINFMU4": "BT<=36kVA Moyenne Utilisation à quatre plages temporelles",
    "BTSUPCU4": "BT>36kVA Courte Utilisation",
    "BTSUPLU4": "BT>36kVA Longue Utilisation",
    "HTACU5": "HTA Courte Utilisation à pointe fixe",
    "HTALU5": "HTA Longue Utilisation à pointe fixe",
    "LINKY": "Compteur Linky",
    "CBE": "Compteur bleu électronique",
    "PMEI": "Compteur PME-PMI",
    "ICE": "Compteur ICE",
    "SAPHIR": "Compteur SAPHIR",
}


def write(point: Point, *, authorised: bool) -> str:
    full = authorised and point.etat not in _NO_CONTRACT
    return group(
        "point",
        _general(point, full),
        group("situationAlimentation", _supply(point)),
        _metering(point, full),
        group("situationContractuelle", _tariff(point) if full else ""),
        id=point.prm,
    )


def coded(name: str, code: str, label: str = "", *more: str) -> str:
    return group(name, leaf("libelle", label or _LABELS.get(code, code)), *more, code=code)


def _quantity(name: str, value: float, unit: str) -> str:
    return group(name, leaf("valeur", value), leaf("unite", unit))


def _power(name: str, point: Point, value: float) -> str:
    return _quantity(name, value, "kW" if point.domaine == "HTA" else "kVA")


def _general(point: Point, full: bool) -> str:
    address = point.adresse
    protected = (
        leaf("dateDerniereModificationFormuleTarifaireAcheminement", "2021-08-01+02:00"),
        leaf("dateDerniereAugmentationPuissanceSouscrite", point.augmentee_le),
        leaf("dateDerniereDiminutionPuissanceSouscrite", None if point.small else "2017-04-03"),
        coded("segment", point.segment),
    )
    return group(
        "donneesGenerales",
        coded("etatContractuel", point.etat),
        group(
            "adresseInstallation",
            leaf("escalierEtEtageEtAppartement", address.appartement),
            leaf("batiment", address.batiment),
            leaf("numeroEtNomVoie", address.voie),
            leaf("lieuDit", address.lieu_dit),
            leaf("codePostal", address.code_postal),
            coded("commune", address.insee, address.commune),
        ),
        *(protected if full else ()),
        leaf("niveauOuvertureServices", point.niveau if point.small else None),
    )


def _supply(point: Point) -> str:
    volts, connection = {
        "BTINF": ("400", 36) if point.triphase else ("230", 12),
        "BTSUP": ("400", 120.0),
        "HTA": ("20000", 1250),
    }[point.domaine]
    mode = ("TRI", "Triphasé") if point.triphase else ("MONO", "Monophasé")
    volts = "230/400" if "no_mode" in point.quirks else volts
    return group(
        "alimentationPrincipale",
        coded("domaineTension", point.domaine),
        coded("tensionLivraison", volts, f"{volts} V"),
        "" if "no_mode" in point.quirks else coded("modeApresCompteur", *mode),
        _power("puissanceRaccordementSoutirage", point, connection),
    )


def _metering(point: Point, full: bool) -> str:
    remote = point.niveau > 0
    medium = ("CPL", "Courant porteur en ligne") if point.small else ("RTC", "Ligne téléphonique")
    return group(
        "situationComptage",
        group(
            "dispositifComptage",
            coded("typeComptage", point.compteur),
            *(_small_equipment(point) if point.small else _large_equipment(point, full)),
        ),
        group(
            "caracteristiquesReleve",
            coded("modeTraitement", *(("IDX", "Index") if point.small else ("CDC", "Courbe"))),
            coded("periodicite", *(("MENSU", "Mensuelle") if remote else ("SEM", "Semestrielle"))),
            coded("plageReleve", "P1", "Du 1er au 5"),
        ),
        coded("modeReleve", *(("TRLV", "Télérelevé") if remote else ("PIED", "Relevé à pied"))),
        coded("mediaReleve", *medium) if full and remote else "",
        _future_hours(point),
    )


def serial(point: Point, rank: int = 1) -> str:
    return f"0{rank}19{point.prm[:2]}{point.prm[-6:]}"


def _serial(point: Point, rank: int = 1) -> str:
    return leaf("matricule", serial(point, rank))


def _small_equipment(point: Point) -> tuple[str, ...]:
    linky = point.compteur == "LINKY"
    tic = leaf("ticActivee", True), leaf("ticStandard", point.producer), leaf("ticActivable", 1)
    meter = group(
        "compteur",
        coded("localisation", "LOCAL", "Dans le local"),
        _serial(point),
        *(tic if linky else ()),
        leaf("plagesHeuresCreuses", point.off_peak_text),
    )
    rating = "10-30" if point.triphase else "15-45"
    return (
        group("compteurs", meter),
        group("disjoncteur", coded("calibre", rating, f"{rating} A")),
        group("relais", leaf("plageHeuresCreuses", "" if linky else point.heures_creuses)),
    )


def _large_equipment(point: Point, full: bool) -> tuple[str, ...]:
    high_voltage = point.domaine == "HTA"
    meter = group(
        "compteur",
        coded("localisation", "POSTE", "Poste de livraison"),
        _serial(point),
        _remote_access(point) if full else "",
        _programme(point),
    )
    current = _transformer("200/5", "A")
    return (
        group("compteurs", meter, group("compteur", _serial(point, 2) if high_voltage else "")),
        group("relais", leaf("plageHeuresCreuses", point.heures_creuses if high_voltage else "")),
        group("transformateurCourant", current, coded("position", "AMONT", "Amont")),
        group("transformateurTension", _transformer("20000/100", "V") if high_voltage else ""),
    )


def _transformer(ratio: str, unit: str) -> str:
    settings = (coded(name, ratio, f"{ratio} {unit}") for name in ("calibre", "couplage"))
    return "".join(settings) + coded("classePrecision", "0.5", "0,5")


def _remote_access(point: Point) -> str:
    shared_line = point.compteur == "ICE"
    window = leaf("heureDebut", "05:30:00") + _quantity("duree", 30, "min")
    return group(
        "parametresTeleAcces",
        leaf("numeroTelephone", f"019900{point.prm[-4:]}"),  # a range kept for fiction
        leaf("numeroVoieAiguillage", 2 if shared_line else None),
        leaf("etatLigneTelephonique", "Partagée" if shared_line else "Dédiée"),
        group("fenetreEcouteClient", window if shared_line else ""),
        leaf("cle", point.cle),
    )


def _programme(point: Point) -> str:
    peak = time_classes.PEAK_HOURS if point.domaine == "HTA" else ""
    return group(
        "programmationHoraire",
        *(
            coded("programmationPosteHoraire", code, "", leaf("periodesHoraires", hours))
            for code, hours in (("P", peak), ("HC", point.heures_creuses))
            if hours
        ),
    )


def _future_hours(point: Point) -> str:
    if point.small:
        hours = point.heures_creuses or "HC (22H00-6H00)"
        return coded("futuresPlagesHeuresCreuses", "440", hours) if point.niveau == 2 else ""
    tariffs = ("HTACU5", "HTALU5") if point.domaine == "HTA" else ("BTSUPCU4", "BTSUPLU4")
    return group(
        "futuresProgrammationsHoraires",
        *(coded("formuleTarifaireAcheminement", code, "", _programme(point)) for code in tariffs),
    )


def _tariff(point: Point) -> str:
    long_use = coded("contexte", "ECPU", "Éclairage public") + _quantity("forfait", 4100, "h")
    names = time_classes.distributor_calendar(point).classes
    classes = (
        coded("classeTemporelle", name, "", _power("puissance", point, power))
        for name, power in zip(names, point.denivele, strict=False)
    )
    calendar = time_classes.supplier_calendar(point)
    return group(
        "structureTarifaire",
        coded("formuleTarifaireAcheminement", point.tarif),
        group("longueUtilisation", long_use if point.usage == "lighting" else ""),
        _power("puissanceSouscriteMax", point, point.puissance),
        group("denivelePuissances", group("classesTemporelles", *classes)),
        coded("calendrierFrn", calendar.code, calendar.label) if point.small else "",
    )
