"""Invented files in the shapes that vendors export, for the tests and the fuzzer."""

GERMAN = """Datum;Erster;Hoch;Tief;Schlusskurs;Stuecke;Volumen
31.01.2019;20,5;23;20;22,5;1.500.000;33.750.000
30.01.2019;20;21;19;20,5;800.000;16.400.000
"""
BLOOMBERG = """Date,PX_OPEN,PX_LAST,CUR_MKT_CAP,BEST_EPS,PE_RATIO
1/31/19,20.5,22.5,2250,1.5,#N/A N/A
1/30/19,20,20.5,2050,1.5,#N/A N/A
,,23.25,,,
"""
INVESTING = """"Date","Price","Open","High","Low","Vol.","Change %"
"01/31/2019","22.50","20.50","23.00","20.00","1.10M","9.76%"
"01/30/2019","20.50","20.00","21.00","19.00","801.30K","2.50%"
"""
STOOQ_HEADER = "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
STOOQ = f"""{STOOQ_HEADER}ALFA.US,D,20190130,000000,20,21,19,20.5,800,0
ALFA.US,D,20190131,000000,20.5,23,20,22.5,1500,0
"""
STOOQ_INTRADAY = f"""{STOOQ_HEADER}ALFA.US,5,20190130,093500,20,21,19,20.5,800,0
ALFA.US,5,20190130,154000,20.5,23,20,22.5,1500,0
"""
UNKNOWN_HEADINGS = """Päivä;Tunnus;Market Cap;Close
2019-01-30;0005.HK;1;9
2019-01-30;7203.T;2;9
2019-01-31;0005.HK;3;9
2019-01-31;7203.T;4;9
"""
DATASTREAM = """Name,Code,2019-01-30,2019-01-31
,,"$$ER: E100,INVALID CODE OR EXPRESSION ENTERED",
A,X1,1,3
#ERROR,"$$ER: E100,INVALID CODE OR EXPRESSION ENTERED",,
B,X2,2,4
,,"$$ER: 2380,NO DATA",
"""
CSMAR = """Stkcd,Trddt,Clsprc,Dsmvtll,Capchgdt
证券代码,交易日期,日收盘价,日个股总市值,最新股本变动日期
没有单位,没有单位,元/股,千元,没有单位
000002,2019-01-30,9.5,1,2018-06-01
000002,2019-01-31,9.5,3,2018-06-01
200012,2019-01-30,9.5,2,2017-03-02
200012,2019-01-31,9.5,4,2017-03-02
"""
CRSP = """PERMNO,date,PRC,RET
10001,20190130,10,C
10001,20190131,11,0.1
10002,20190130,20,-66
10002,20190131,19,-0.05
"""
FRENCH = """This file was made up for a test, using the 201902 database.
It holds returns for 2 portfolios, which are formed in June, as "usual".

Missing data are indicated by -99.99 or -999.


  Average Value Weighted Returns -- Monthly
,Lo 30,Hi 30
201901,    1.25,   -2.50
201902,    0.50,    3.00


  Average Value Weighted Returns -- Annual
,Lo 30,Hi 30
  2017,   11.00,   12.00
  2018,   -3.00,   -4.00

  Average Firm Size
,Lo 30,Hi 30
201901,   20.50,  940.25
201902,   22.50,  932.75

  For portfolios formed in June of year t
  Value Weight Average of BE/ME Calculated for June of t to June of t+1 as:
  Sum[ME(Mth) * BE] / Sum[ME(Mth)], where Mth is a month
,Lo 30,Hi 30
201901,    0.75,    0.25

  For portfolios formed in June of year t
  Value Weight Average of OP Calculated as:
,Lo 30,Hi 30
201901,    0.10,    0.30

Copyright 2019 Nobody
"""
FACTORS = """This file was made up for a test.
The factor is the return on two portfolios, less that on two others.

,Mom
201901,    1.25
201902,    0.50

 Annual Factors: January-December
,Mom
  2018,   11.00

Copyright 2019 Nobody
"""
ALL = [GERMAN, BLOOMBERG, INVESTING, STOOQ, STOOQ_INTRADAY, UNKNOWN_HEADINGS, DATASTREAM]
ALL += [CSMAR, CRSP, FRENCH, FACTORS]
