"""Cut the pages' maths font from Latin Modern Math: python docs/subset_font.py latinmodern-math.otf"""

import sys

from fontTools import subset
from fontTools.ttLib import TTFont

from fatiguelib.workbook.pages import MATHS_FONT

CHARACTERS = (
    "20-7E,A0,AF,B0,B1,B7,D7,2C6,2D9,2DC,302-305,307,"  # ASCII, accents
    "391-3A9,3B1-3C9,3D5,3F5,"  # upright Greek
    "1D434-1D467,210E,1D6E2-1D71B,"  # italic Latin and Greek
    "2009,2013,2016,2026,2032,2033,203E,2113,2192,21D2,2202,2208,220F,2211-2213,221A,221D,221E,2223,222B,"
    "223C,2248,2260,2261,2264,2265,226A,226B,22C5,22EF,2308-230B,23DF"
)

if __name__ == "__main__":
    font = TTFont(sys.argv[1], recalcTimestamp=False)
    # The MATH table brings the tall forms of roots and brackets with it.
    cutter = subset.Subsetter(subset.Options(layout_features=[], hinting=False, desubroutinize=True))
    cutter.populate(unicodes=subset.parse_unicodes(CHARACTERS))
    cutter.subset(font)
    for record in font["name"].names:  # the licence asks that a changed font has a new name
        if record.nameID in (1, 3, 4, 6):
            record.string = "FatiguelibMaths"
    font["CFF "].cff.fontNames = ["FatiguelibMaths"]
    font.flavor = "woff"
    font.save(MATHS_FONT)
