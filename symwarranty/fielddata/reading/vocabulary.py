"""The words of failure records, by what they suggest. A word alone decides nothing."""

from __future__ import annotations

from ...tables.cells import vocabulary

# In headings.

FILLER = vocabulary(
    "of at in on the a an is has was or and by this each total for with der die de du la le"
)
LIFE = vocabulary(
    "age life lifetime lives lifespan ttf tte tbf ttff tis mis tsn tso csn alter lebensdauer "
    "laufzeit standzeit edad vida eta vie наработка возраст 寿命"
)
AGE = LIFE | vocabulary(
    "time duration runtime uptime mileage kilometrage distance odometer odo usage exposure futime "
    "survtime zeit dauer temps duree tiempo tempo время 时间 時間"
)
AGE_COMPANIONS = vocabulary(
    "to since new until before between first operating operation running run service engine "
    "accumulated cumulative elapsed state end event survival observed observation current meter "
    "reading number no count thousand million hundred k x removal use used flight fatigue"
)
CALENDAR = frozenset("hour day week month quarter year period".split())
NOT_AN_AGE = vocabulary(
    "labour labor man manhour repair down downtime outage wait waiting lead travel response "
    "delivery shipping cost price rate per avg average mean rated design expected nominal target "
    "limit remaining warranty mttr ttr mtbf mttf billed worked technician operator driver "
    "customer owner maintenance setup delay lag lost fix restore daily annual model calendar "
    "fiscal id code temperature"
)
LEADS_TO_EVENT = vocabulary("at since before until between")
"""In "hours at repair", the repair says when, and not what."""
ENTRY = vocabulary("entry entered truncation truncated trunc enrolment enrollment")
SURELY_LOWER = vocabulary("lower left lb")
SURELY_UPPER = vocabulary("upper right ub")
LAST_SEEN_WORKING = vocabulary("inspected inspection good ok pass passed checked")
LOWER = SURELY_LOWER | vocabulary(
    "l lo low start begin beginning from after min minimum earliest previous prior von ab debut "
    "desde inicio от"
)
UPPER = SURELY_UPPER | vocabulary(
    "u r hi high end stop finish to until before max maximum latest next found bad detected bis "
    "fin hasta до"
)
BOUND_COMPANIONS = vocabulary("interval bound limit endpoint last first seen known t class bin")
COUNT = vocabulary(
    "count quantity qty qnty frequency freq occurrence tally multiplicity replicate repeat pcs cnt "
    "anzahl menge stuck stuckzahl haufigkeit nombre quantite effectif cantidad frecuencia "
    "quantita quantidade aantal antal количество кол 数量 台数 個数"
)
NUMBER = vocabulary("number no nr num n nb many")
COUNT_COMPANIONS = vocabulary("state group row how off like identical observed i vo во")
THINGS = vocabulary(
    "unit item part piece component device specimen sample case observation obs record product "
    "pump bearing motor engine machine vehicle system asset valve fan seal drive disk battery "
    "module lamp bulb tube board meter transformer cable blade tool tyre tire truck car"
)
FAILURE = vocabulary(
    "fail failed failure failing dead death died broken broke breakdown return returned claim "
    "event ausfall ausfalle ausgefallen defekt panne defaillance falla fallo falha guasto отказ "
    "отказы 故障"
)
STATUS = vocabulary("status state outcome observed delta zustand statut etat estado stato статус")
STATUS_COMPANIONS = vocabulary("f s c type indicator flag code current final right yes no y n")
SURVIVAL = vocabulary(
    "censored suspended suspension running survived survivor surviving alive withdrawn withdrawal "
    "unfailed runout working active zensiert"
)
STILL_THERE = vocabulary("survived survivor surviving alive working running")
CENSORING = vocabulary("censor censoring cens cnsr zensierung censure censura")
AT_RISK = vocabulary("risk entering")
CUMULATIVE = vocabulary("cumulative cum accumulated")
MODE = vocabulary(
    "mode cause defect fault mechanism symptom problem damage ursache ausfallursache fehler "
    "fehlerart causa"
)
REASON = vocabulary(
    "reason result finding disposition condition action activity why grund motif motivo причина"
)
WORK = vocabulary("work job order maintenance maint wo task removal replacement repair service")
KIND = vocabulary("type kind class category code")
UNIT = vocabulary(
    "unit id tag serial sn vin system engine machine asset equipment vehicle seriennummer"
)
IDENTIFIER = NUMBER | vocabulary("id tag name code ref key")
GROUP = vocabulary(
    "part component vendor supplier manufacturer maker make brand model product design material "
    "lubricant oil grease coating process method formulation application environment duty "
    "configuration series style platform source origin "
    "variant version revision rev family type kind class category group treatment grade sku item "
    "pn oem alloy teil bauteil hersteller lieferant typ piece fournisseur pieza деталь"
)
COST = vocabulary("cost amount paid payout price value charge expense usd eur gbp kosten betrag")
SITE = vocabulary("site plant location factory facility depot standort werk")
HARMLESS = vocabulary(
    "id serial index idx row line record ticket order wo invoice ref reference rank batch lot "
    "site location plant factory region country city zip postcode area zone bay rack slot "
    "position station building floor room depot branch department dept fleet route customer "
    "client dealer owner user operator technician driver inspector engineer crew team shift name "
    "description remark comment note text cost price amount value usd eur gbp fee charge revenue "
    "temperature temp pressure voltage volt current amp power kw kv speed rpm hz torque load "
    "stress strain humidity vibration flow size length width height diameter thickness mass kg "
    "mm capacity rating priority severity score percent percentage probability ratio rate share "
    "year colour color sex gender unnamed labour labor downtime warranty firmware channel port "
    "criticality importance "
    "cylinder axle wheel side stage cell chamber oven fixture bench stand shop hall well pad "
    "tower track lane aisle shelf bin district county town office store phone week month day "
    "altitude depth angle level setting dose ph viscosity hardness density torque cavity mould "
    "phase test trial rig lab bemerkung kommentar standort kunde kosten ort"
)
START_DATES = (
    vocabulary("manufactured manufacture mfg built build production produced made"),
    vocabulary("shipped ship shipment shipping delivered delivery dispatch dispatched"),
    vocabulary("sale sold purchase purchased bought invoice registered registration retail"),
    vocabulary(
        "service inservice install installed installation commissioned commissioning start "
        "started begin fitted deployed deployment activated activation from einbau einbaudatum "
        "inbetriebnahme instalacion"
    ),
)
"""Later sets lie nearer to the start of use."""
FAILURE_DATES = (
    vocabulary("repair repaired rma complaint reported"),
    vocabulary("claim claimed return returned"),
    vocabulary("fail failed failure fault breakdown broke broken died death ausfall ausfalldatum"),
)
LAST_SEEN = vocabulary(
    "seen as observed censor censored censoring suspension snapshot extract cutoff today "
    "inspected inspection checked report"
)
REMOVAL = vocabulary(
    "end ended removed removal replaced replacement retired scrapped decommissioned stop stopped "
    "out off until to ausbau ausbaudatum"
)
OTHER_DATES = vocabulary("expiry expires expiration due next created updated modified birth paid")
DATE = vocabulary("date datum fecha data dt timestamp when дата 日期")

# In cells.

SAYS_FAILED = vocabulary(
    "fail failed failure failing fault faulty broken broke break breakdown dead died death "
    "corrective emergency unscheduled unplanned reactive defect defective damaged damage seized "
    "seizure leak leaking leakage crack cracked fracture fractured rupture ruptured burst worn "
    "wear wearout fatigue corroded corrosion burnt burned burnout overheated overheating shorted "
    "jammed stuck blown snapped malfunction inoperative ausfall ausgefallen defekt kaputt panne "
    "defaillance defaillant falla fallo fallado falha guasto отказ 故障"
)
SAYS_PLANNED = vocabulary(
    "scheduled planned preventive preventative routine proactive precautionary upgrade upgraded"
)
SAYS_RUNNING = SAYS_PLANNED | vocabulary(
    "censored censor suspended suspension running working operating operational alive survived "
    "survivor surviving active ok good healthy intact functional functioning serviceable unfailed "
    "runout withdrawn ongoing zensiert lauft intakt censure censurado funcionando работает 正常"
)
FAILED_CODES = vocabulary("cm em bm bd")
PLANNED_CODES = vocabulary("pm ppm pdm")
RUNNING_CODES = PLANNED_CODES | vocabulary("nff ntf ndf susp cens")
CALLED_OFF = vocabulary("rejected denied declined refused void voided cancelled canceled invalid")
NEGATIONS = vocabulary("no not non never without nicht kein")
CURRENCIES = vocabulary(
    "usd eur jpy gbp cny rmb aud cad chf hkd sgd sek krw nok nzd inr mxn twd zar brl dkk pln thb "
    "ils idr czk aed try huf clp sar php myr cop rub ron vnd ars euro dollar yen yuan"
) | {*"$€£¥"}
