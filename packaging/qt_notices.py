"""The other people's code inside the Qt libraries that a build ships. Qt's wheels do not list it.

Compare this with https://doc.qt.io/qt-6/licenses-used-in-qt.html when the pinned Qt changes.
"""

# Component, copyright holders, and the SPDX name of its licence.
COMPONENTS = (
    ("double-conversion", "the V8 project authors", "BSD-3-Clause"),
    ("Easing equations", "Robert Penner", "BSD-3-Clause"),
    ("forkfd", "Intel Corporation; Klarälvdalens Datakonsult AB", "MIT"),
    ("FreeType", "The FreeType Project (David Turner, Robert Wilhelm, Werner Lemberg and others)", "FTL"),
    ("FreeType's BDF and PCF drivers", "Francesco Zappa Nardelli; New Mexico State University", "MIT"),
    ("HarfBuzz", "Google, Inc.; Mozilla Foundation; Behdad Esfahbod; Red Hat, Inc. and others", "MIT"),
    ("libpng", "The PNG Reference Library Authors; Cosmin Truta; Glenn Randers-Pehrson and others", "Libpng"),
    ("MD4C", "Martin Mitáš", "MIT"),
    ("OpenGL and Vulkan headers", "The Khronos Group Inc.", "MIT"),
    ("PCRE2", "University of Cambridge; Zoltan Herczeg", "BSD-3-Clause"),
    ("PCRE2's just-in-time compiler", "Zoltan Herczeg; Tilera Corporation", "BSD-2-Clause"),
    ("Pixman", "Nokia Corporation", "MIT"),
    ("SHA-2 from RFC 6234", "IETF Trust", "BSD-3-Clause"),
    ("SHA-3", "Guido Bertoni, Joan Daemen, Michaël Peeters and Gilles Van Assche", "CC0-1.0"),
    ("TinyCBOR", "Intel Corporation", "MIT"),
    ("Vulkan Memory Allocator", "Advanced Micro Devices, Inc.", "MIT"),
    ("XCB's input extension", "Bart Massey, Jamey Sharp, Josh Triplett, Peter Hutterer and others", "MIT"),
    ("zlib", "Jean-loup Gailly and Mark Adler", "Zlib"),
)
