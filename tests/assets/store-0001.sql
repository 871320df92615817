BEGIN TRANSACTION;
CREATE TABLE blueprints (
    run_id INTEGER NOT NULL,
    blueprint TEXT NOT NULL,
    PRIMARY KEY (run_id),
    FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "blueprints" VALUES(1,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": true, "underflow": false, "choice": "exact", "details": {"blocks": 0, "frontier_width": 0, "links_after_reduction": 0, "most_states": 0}, "notes": [], "input_warnings": [], "first_size": 1, "longest_size": 1, "tuning": {}, "min_samples": 0, "is_crude": false, "bounds": null}');
INSERT INTO "blueprints" VALUES(2,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {}, "notes": [], "input_warnings": [], "first_size": 34014, "longest_size": 8503402, "tuning": {}, "min_samples": 1000, "is_crude": true, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(3,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {"cut_size": 2, "evaluated_share": 0.08146000000000006, "skip": "smallest-cut"}, "notes": [], "input_warnings": [], "first_size": 76107, "longest_size": 19026603, "tuning": {"condition": "smallest-cut", "strength": 2}, "min_samples": 1000, "is_crude": true, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(4,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {}, "notes": [], "input_warnings": [], "first_size": 4001, "longest_size": 1000000, "tuning": {}, "min_samples": 1000, "is_crude": false, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(5,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {}, "notes": [], "input_warnings": [], "first_size": 3449, "longest_size": 862069, "tuning": {}, "min_samples": 1000, "is_crude": false, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(6,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {"pilot_samples": 2500, "rate_spread": 1.7246988021082137}, "notes": [], "input_warnings": [], "first_size": 2001, "longest_size": 500000, "tuning": {"birth_rates": [3.5277834016583594, 2.1226986032274424, 2.045448977726497, 2.1120714942738563, 2.1193712735520656, 0.0, 0.0, 0.0, 0.0]}, "min_samples": 1000, "is_crude": false, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(7,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {"first_cutset_down": 0.010000000000000002, "first_pathset_down": 1.0, "first_pathset_up": 0.0, "least_vrr": 1.0101010101010102}, "notes": [], "input_warnings": [], "first_size": 22223, "longest_size": 5555556, "tuning": {}, "min_samples": 1000, "is_crude": false, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(8,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {"first_cutset_down": 0.010000000000000002, "first_pathset_down": 0.271, "first_pathset_up": 0.7290000000000001, "least_vrr": 5.343867916527609}, "notes": [], "input_warnings": [], "first_size": 24834, "longest_size": 6208319, "tuning": {}, "min_samples": 1000, "is_crude": false, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(9,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {"levels": 6}, "notes": [], "input_warnings": [], "first_size": 1764, "longest_size": 440898, "tuning": {"levels": [-0.6645976589244886, -0.5012980007773469, -0.3516817253445219, -0.21024984541798983, -0.0665523823809449, 0.0]}, "min_samples": 1000, "is_crude": false, "bounds": [0.023139999999999182, 0.023140000000000827]}');
INSERT INTO "blueprints" VALUES(10,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": true, "underflow": false, "choice": null, "details": {"blocks": 0, "frontier_width": 0, "links_after_reduction": 0, "most_states": 0}, "notes": [], "input_warnings": [], "first_size": 1, "longest_size": 1, "tuning": {}, "min_samples": 0, "is_crude": false, "bounds": null}');
INSERT INTO "blueprints" VALUES(11,'{"measure": "pairs", "is_conditional": false, "intact_value": 6.0, "largest_loss": 6.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {"evaluated_share": 0.4095100000000001, "skip": "any-failure"}, "notes": [], "input_warnings": [], "first_size": 22020, "longest_size": 5504831, "tuning": {"condition": "any-failure", "strength": 0}, "min_samples": 1000, "is_crude": true, "bounds": [0.07008859805991138, 6.0]}');
INSERT INTO "blueprints" VALUES(12,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": true, "underflow": false, "choice": null, "details": {"blocks": 0, "frontier_width": 0, "links_after_reduction": 0, "most_states": 0}, "notes": [], "input_warnings": [], "first_size": 1, "longest_size": 1, "tuning": {}, "min_samples": 0, "is_crude": false, "bounds": null}');
INSERT INTO "blueprints" VALUES(13,'{"measure": "pairs", "is_conditional": true, "intact_value": 6.0, "largest_loss": 6.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": "crude-skip", "details": {"cut_size": 2, "evaluated_share": 0.08146000000000006, "skip": "smallest-cut"}, "notes": [], "input_warnings": [], "first_size": 76415, "longest_size": 19103585, "tuning": {"method": "crude-skip", "options": {}, "tuning": {"condition": "smallest-cut", "strength": 2}}, "min_samples": 1000, "is_crude": true, "bounds": [3.0288936067376353, 6.0]}');
INSERT INTO "blueprints" VALUES(14,'{"measure": "unreliability", "is_conditional": false, "intact_value": 0.0, "largest_loss": 1.0, "pair_count": 6, "is_exact": false, "underflow": false, "choice": null, "details": {"levels": 6}, "notes": [], "input_warnings": [], "first_size": 1075, "longest_size": 268562, "tuning": {"levels": [-0.6622881783486404, -0.5009961341612799, -0.34822406124209226, -0.20822697422553338, -0.061528164832029164, 0.0]}, "min_samples": 1000, "is_crude": false, "bounds": [0.009999999990000005, 0.5000000005]}');
CREATE TABLE cells (
    campaign TEXT NOT NULL,
    cell_hash TEXT NOT NULL,
    label TEXT NOT NULL,
    run_id INTEGER,
    error TEXT,
    PRIMARY KEY (campaign, cell_hash),
    FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID;
INSERT INTO "cells" VALUES('sample','00689ed694c9861f45b63c72a01963a5abf5ba7e801ec8cb62ac82da28c14dc7','sites.csv link_failure=0.1 rvr-pc seed=1',8,NULL);
INSERT INTO "cells" VALUES('sample','16c28f9094dfc7276cf79ea44a637c6b17c91f07c97dfab37ae24d281775e324','sites.csv link_failure=0.1 frontier states=2 seed=1',10,NULL);
INSERT INTO "cells" VALUES('sample','3ce97184ca3852819e3cb103aa7c5e65a2282b5f668e6628d56a1b46d93370d2','sites.csv link_failure=0.1 pmc seed=1',4,NULL);
INSERT INTO "cells" VALUES('sample','6d0953b4c5fdaf40e6597e425627f7d0a676556cb5061a63b0396067f1c6720f','sites.csv link_failure=0.1 measure=pairs crude-skip sensitivities=True seed=1',11,NULL);
INSERT INTO "cells" VALUES('sample','799b83e2e803678d205ee8d921015039b005754a0e0ce5a0a98d14951ee27d57','sites.csv link_failure=0.1 crude-skip seed=1',3,NULL);
INSERT INTO "cells" VALUES('sample','7d07e5e749210c75e27532f6ef56b5772982fccdefbf6a85d7e433a6da088e34','grid:9x9 link_failure=0.1 exact seed=1',NULL,'exact needs more than 0.01 MB for a frontier of 9 nodes; use the method frontier or auto for an estimate, netrel bounds for guaranteed bounds, or a larger --memory-limit');
INSERT INTO "cells" VALUES('sample','7d7744a3bb8d3de5e88c06d6b84343a805130319d1b58d14c6a6c238bc087d4b','sites.csv link_failure=0.1 rvr seed=1',7,NULL);
INSERT INTO "cells" VALUES('sample','8cd50c4c6f1538a3e530a607b5b2c0d6a3339d5d5ffcfbea8b22e076d0fd4f7f','sites.csv link_failure=0.1 crude seed=1',2,NULL);
INSERT INTO "cells" VALUES('sample','d0d4f6b034648f3d7eeda329c73f3b29c1f920fbfac354803220a7f86f9890e4','sites.csv link_failure=0.1 turnip curve=[1.0, 2.0] seed=1',5,NULL);
INSERT INTO "cells" VALUES('sample','db4771019a7f99ce15b0927d9b690650605bf273cead9ea9e6d0f417ac62f076','sites.csv link_failure=0.1 gs seed=1',9,NULL);
INSERT INTO "cells" VALUES('sample','e1f0087c834eafa1b1a4d78463116134db191ecc487c307e3b809a73cccc0ab5','sites.csv link_failure=0.1 auto sensitivities=True seed=1',1,NULL);
INSERT INTO "cells" VALUES('sample','eb9bcf0e53e5f6c62d772e8ff73bb79c23fec13bf718866ea97c18177e3fdf82','sites.csv link_failure=0.1 turnip-ce seed=1',6,NULL);
INSERT INTO "cells" VALUES('sample','fe1c4303a398bfd9ff51f2fcafeab9dc46172f323d03845e4ad6cdc9277a4f9f','sites.csv link_failure=0.1 exact seed=1',12,NULL);
CREATE TABLE checkpoints (
    run_id INTEGER NOT NULL,
    full_count INTEGER NOT NULL,
    samples INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    mean FLOAT NOT NULL,
    std FLOAT NOT NULL,
    skewness FLOAT NOT NULL,
    kurtosis FLOAT NOT NULL,
    cpu_seconds FLOAT NOT NULL,
    series BLOB,
    PRIMARY KEY (run_id),
    FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "checkpoints" VALUES(1,0,0,1,2.31400000000000043154e-02,0.0,0.0,0.0,0.002829394,X'78018B8E8E56CAC9CCCB8E2F4ECD2BCE2CC92CCB2CA954D251008B0169431D85E8D85820A194979F928AAE082486A2086C524E7E71717C665A7C69016E8350D5A09803B22D5AC926CD02A83BDA146239569E098A1C2A8F247DB1B15CCDA929A9298FCE00C1F1582098E10D04BB4F00C134762058B01708EC41808148900B042B804002089E03413E103801C17B2020C61CCB7740F08317080EED03821403205835130812B480604A071090E49E6020F80404AF8040060898816013104C070262DC03003F958F8D');
INSERT INTO "checkpoints" VALUES(2,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(3,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(4,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(5,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(6,1,2001,2001,2.31060645225659479218e-02,1.03405003198276702891e-02,4.43699583351034487765e-01,2.583660188648275291e+00,6.19721999999989225926e-04,NULL);
INSERT INTO "checkpoints" VALUES(7,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(8,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(9,1,1764,1764,2.31363378684807281804e-02,4.53996259970324417265e-02,2.15883569967838528924e+00,7.33108370012627741374e+00,1.11333699999999202745e-03,X'78018B8E8E56CAC9CCCB8E4FC92FCF8B4FCF2C4BCD8B4F4BCCCC292D4A55D251004B0169437333131D85E8D8D8582019AD64936601148C36D25130058BA00AC4C672591FF25D1E9CAD3AD77E56DAA56D4D5E1213D73E94BCB0F7DBF48636B3BF31250F19FB8377276E524EF87139D5E383AAC4D64B5A5F563F922E326FAB777BAF55D1D5D9D539B1A5ADA5CD1E0EAA2AF5186765B95F1788DEB0EE71E24DDF391F629F2CBD367BC3B66BCA1CABB6ADD1FB792EC6FE69E655FB3CAD170EED8B52E3E71DD53210985BB861DEA4274B262D983F7FFEA2D97366CF811B670F0025C8674D');
INSERT INTO "checkpoints" VALUES(10,0,0,1,2.31400000000000043154e-02,0.0,0.0,0.0,1.14889400000001140611e-03,NULL);
INSERT INTO "checkpoints" VALUES(11,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(12,0,0,1,2.31400000000000043154e-02,0.0,0.0,0.0,1.14350399999996188427e-03,NULL);
INSERT INTO "checkpoints" VALUES(13,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
INSERT INTO "checkpoints" VALUES(14,0,0,0,0.0,0.0,0.0,0.0,0.0,NULL);
CREATE TABLE crude_timings (
    problem_id INTEGER NOT NULL,
    environment_id INTEGER NOT NULL,
    seconds_per_sample FLOAT NOT NULL,
    PRIMARY KEY (problem_id, environment_id),
    FOREIGN KEY(problem_id) REFERENCES problems (id),
    FOREIGN KEY(environment_id) REFERENCES environments (id)
)
 WITHOUT ROWID;
INSERT INTO "crude_timings" VALUES(1,1,3.34698305055216904866e-08);
INSERT INTO "crude_timings" VALUES(2,1,3.86855336255876642772e-08);
INSERT INTO "crude_timings" VALUES(3,1,3.33001792290320522329e-08);
INSERT INTO "crude_timings" VALUES(4,1,7.08194964053289752539e-08);
CREATE TABLE environments (
    id INTEGER NOT NULL,
    netrel_version TEXT NOT NULL,
    machine TEXT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (netrel_version, machine)
);
INSERT INTO "environments" VALUES(1,'0.1.0','AMD EPYC x86_64 Linux');
CREATE TABLE netrel_schema (version_num VARCHAR(32) NOT NULL PRIMARY KEY);
INSERT INTO "netrel_schema" VALUES('0001');
CREATE TABLE network_contents (
    network_id INTEGER NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (network_id),
    FOREIGN KEY(network_id) REFERENCES networks (id)
);
INSERT INTO "network_contents" VALUES(1,X'78017D4F4B0AC23010ED67E729CAAC8BD45A414410DCB8E9098C45629D62304D2169BB110FA237F176665210BAB06FF1326F3E6F268C3D40355734B089181C4F5D9254A516E50DE208F6A8957BB94149C1011575E0BA4728AC56BC463B0846B468E6A5E9A9A9455D0BC52559AA4E4A9B92FC82232DD4FD4CC3C3DA7C417379EA78E93873BC1AB634D69DEE2B9EB13D12D5D550559249C585EC3492A66FFC7461CF630CB6828CD82A8E5297816DB5768991CA0A8B99E77B811FF861107A9378135EFFF021EC089326B6F805C822639E');
CREATE TABLE networks (
    id INTEGER NOT NULL,
    network_hash TEXT NOT NULL,
    topology_hash TEXT NOT NULL,
    name TEXT NOT NULL,
    nodes INTEGER NOT NULL,
    links INTEGER NOT NULL,
    link_failure FLOAT,
    node_failure FLOAT,
    mean_link_failure FLOAT,
    PRIMARY KEY (id),
    UNIQUE (network_hash)
);
INSERT INTO "networks" VALUES(1,'52de781cd3127ab8efa06aa7174cb1aa165e1258592c0f5d26bc2235d3dea050','914e3177bef4c134616d983cbb55ffc2c196534d7cbd3411408dba87171221fa','sites.csv',4,5,0.1,0.0,0.1);
CREATE TABLE problems (
    id INTEGER NOT NULL,
    problem_hash TEXT NOT NULL,
    network_id INTEGER NOT NULL,
    measure TEXT NOT NULL,
    max_clusters INTEGER,
    min_component INTEGER,
    given_disconnected BOOLEAN NOT NULL,
    copula TEXT,
    correlation FLOAT,
    degrees_of_freedom FLOAT,
    terminals TEXT,
    correlation_matrix BLOB,
    PRIMARY KEY (id),
    UNIQUE (problem_hash),
    FOREIGN KEY(network_id) REFERENCES networks (id)
);
INSERT INTO "problems" VALUES(1,'85f059f7a1d2e39b88deb3b11b66c9492d9a366b4de897ed433c2d9b6c1c7818',1,'unreliability',NULL,NULL,0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "problems" VALUES(2,'986345d8536cc47616347f4c71e05991922bd9a99bd8ab06f2edc062f089bdd8',1,'pairs',NULL,NULL,0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "problems" VALUES(3,'0957ed76645be6decaa4e2d9777bc69eb70b7fd3cf7389051d0383987ef4188e',1,'pairs',NULL,NULL,1,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "problems" VALUES(4,'4705aed49a997001a92bfaedb5237d4fac92d3e37068addcdc453661c5002c56',1,'unreliability',NULL,NULL,0,'gaussian',NULL,NULL,NULL,X'78018BCE2BCDC9D151888E56B249B35002324C75144C6381808B6150820F60576121EDC112584800B0150CFD');
CREATE TABLE replications (
    run_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    environment_id INTEGER NOT NULL,
    samples INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    mean FLOAT NOT NULL,
    std FLOAT NOT NULL,
    skewness FLOAT NOT NULL,
    kurtosis FLOAT NOT NULL,
    cpu_seconds FLOAT NOT NULL,
    series BLOB,
    PRIMARY KEY (run_id, position),
    FOREIGN KEY(run_id) REFERENCES runs (id),
    FOREIGN KEY(environment_id) REFERENCES environments (id)
);
INSERT INTO "replications" VALUES(2,0,1,3000,3000,0.026,1.5913516267626082179e-01,5.95720005595858825842e+00,36.488232506713,1.20585999999998916276e-04,NULL);
INSERT INTO "replications" VALUES(3,0,1,3000,3000,2.06666666666666665186e-02,1.42265791937329577621e-01,6.738560644915786213e+00,4.64081995652078518324e+01,1.37818000000011764427e-04,NULL);
INSERT INTO "replications" VALUES(4,0,1,3000,3000,2.34072999999999746545e-02,2.93585737512911601476e-02,1.47164505898723918519e+00,3.16573917964155349125e+00,5.47725999999998380829e-04,NULL);
INSERT INTO "replications" VALUES(5,0,1,3000,3000,2.28565000000000226321e-02,1.19588894864866204098e-02,-3.5897982039645470742e-01,1.12886651145187122402e+00,5.86088999999984094912e-04,X'78018B8E8E564A2E2D2A4B55D251502AC9CC05D1C60606063A0AD1867A40D248CF20363616C88B56B249B3004A461B81B948BCD8582EA70E1E45468F03F73656A75B4FD7B2B77F78B260F9DB633FA59E7DA9BDD3A1626F0F00B59B2190');
INSERT INTO "replications" VALUES(6,0,1,2001,2001,2.31060645225659479218e-02,1.03405003198276702891e-02,4.43699583351034487765e-01,2.583660188648275291e+00,6.19721999999989225926e-04,NULL);
INSERT INTO "replications" VALUES(6,1,1,999,999,2.29917454260187940906e-02,1.0583978069857304799e-02,4.65855928121820028753e-01,2.45957139781627,3.19179000000002766057e-04,NULL);
INSERT INTO "replications" VALUES(7,0,1,3000,3000,2.32735042000000100226e-02,9.31170495589838699557e-03,8.79326632735877211644e+00,8.89514482751601320842e+01,6.34489999999932e-05,NULL);
INSERT INTO "replications" VALUES(8,0,1,3000,3000,2.33089120000000184218e-02,8.76117534764919367318e-03,7.75030259133200449817e-01,1.6006719025720765881e+00,1.18352000000043755534e-04,NULL);
INSERT INTO "replications" VALUES(9,0,1,1764,1764,2.31363378684807281804e-02,4.53996259970324417265e-02,2.15883569967838528924e+00,7.33108370012627741374e+00,1.11333699999999202745e-03,X'78018B8E8E56CAC9CCCB8E4FC92FCF8B4FCF2C4BCD8B4F4BCCCC292D4A55D251004B0169437333131D85E8D8D8582019AD64936601148C36D25130058BA00AC4C672591FF25D1E9CAD3AD77E56DAA56D4D5E1213D73E94BCB0F7DBF48636B3BF31250F19FB8377276E524EF87139D5E383AAC4D64B5A5F563F922E326FAB777BAF55D1D5D9D539B1A5ADA5CD1E0EAA2AF5186765B95F1788DEB0EE71E24DDF391F629F2CBD367BC3B66BCA1CABB6ADD1FB792EC6FE69E655FB3CAD170EED8B52E3E71DD53210985BB861DEA4274B262D983F7FFEA2D97366CF811B670F0025C8674D');
INSERT INTO "replications" VALUES(9,1,1,1236,1236,2.33869336569579276685e-02,4.73925277664048114067e-02,2.34100786852812925431e+00,8.45463372309699,7.91975000000000317612e-04,X'78018B8E8E56CAC9CCCB8E4FC92FCF8B4FCF2C4BCD8B4F4BCCCC292D4A55D251004B0169432363331D85E8D8D8582019AD64936601148C36D25130058BA00AC4C672A9CAED697A34973161BE5B851ABFF9BDCE95FBA77F987CEA6666BBD193ABAE6AD76282E6E688EF3956B37665C09A2ACD2B3A1798828F3317D884313C2A59D95FDCD3D1DD31B9B9BDA5DD1E0EDAD24B73F63D9A58E3BD73E2149187ECAB9C2D9FFFF5F708D1E62FD5CE7A3F7DB1E2AD8F9355CB0B766ABB343A2CFCD5BC5A8D6FDDC53E0DCDF75FD616EC8EED5F387FE1BC25B3E7CF9E0F37CE1E0010F4640E');
INSERT INTO "replications" VALUES(11,0,1,3000,3000,6.26666666666666621887e-02,4.32133724159033338896e-01,6.78237352716418140374e+00,4.72893412005334141685e+01,6.38123299999998616627e-03,X'78018B8E8E56CAC9CCCB8E2F4ECD2BCE2CC92CCB2CA954D251008B0169630303031D85E8D85820A194979F928AAE0E2486AC0EA4305AC926CD0228186D0AD1879567822207E4C5C672491EB68DC9DFBB2EB0FFB42EC3FF4351D93BDDBECA965ED7D010F689591C6373E0C6F5EB37EC4160ABD22F531687DAFA2B71EB5BBC761A25B1FE154E8C769DBFF6C3440D96772E4F3E7C78FF01ACAECBA171F1AF7753B79B9B3AA73A8977AF959C94D3B777D9734E2E2E760E0720D81093B1A86C63876BD2E6F4893EA7A6D5BDDEAA1D78FF6CB0C7CB97B76E810C0000B9B46C35');
INSERT INTO "replications" VALUES(13,0,1,3000,62,3.16129032258064501803e+00,0.446980853566162,2.84390113065671,1.04514973958333090564e+01,6.8157999999998719609e-05,NULL);
INSERT INTO "replications" VALUES(14,0,1,1000,1000,0.02125,4.88300624615614839441e-02,2.67950154318406763565e+00,1.06153494517914932511e+01,2.35912300000000463295e-03,X'78018B8E8E56CAC9CCCB8E4FC92FCF8B4FCF2C4BCD8B4F4BCCCC292D4A55D251004B0169430303031D85E8D8D8582019AD64936601148C36D25130058BA00AC4C672ED11084AFD74A5D8447EEA7CDD1D69CB7DF719B73A4B6D924B3B9634DFF875B7FEDCD6346F0129E3C09CBBEF5FA79947E81BEF78AEB23C30ADD3F2AEB1DCEFB2B68EB6CE092DCDAD8DF67050CCB65C68ED5766DD4683BBE1C7556E1ED39F6C3FA34F4A41FC61EDDA9DE695BE1F2F5C78C17F426AE16FC63A6519F3327F3B512B810DC70336F36FE0E19E3565FE82050B97CC9B3B7F36DC387B00670D5E21');
CREATE TABLE runs (
    id INTEGER NOT NULL,
    run_hash TEXT NOT NULL,
    problem_id INTEGER NOT NULL,
    method TEXT NOT NULL,
    options TEXT NOT NULL,
    revision INTEGER NOT NULL,
    seed INTEGER,
    environment_id INTEGER NOT NULL,
    choice TEXT,
    is_exact BOOLEAN NOT NULL,
    is_crude BOOLEAN NOT NULL,
    status TEXT NOT NULL,
    error TEXT,
    target_samples INTEGER,
    target_rel_error FLOAT,
    max_seconds FLOAT,
    has_default_budget BOOLEAN NOT NULL,
    samples INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    value FLOAT,
    loss FLOAT,
    std_error FLOAT,
    rel_error FLOAT,
    rel_variance FLOAT,
    interval_low FLOAT,
    interval_high FLOAT,
    warnings TEXT NOT NULL,
    is_trusted BOOLEAN NOT NULL,
    cpu_seconds FLOAT NOT NULL,
    setup_seconds FLOAT NOT NULL,
    wall_seconds FLOAT NOT NULL,
    timed_samples FLOAT NOT NULL,
    timed_seconds FLOAT NOT NULL,
    created_at TEXT NOT NULL,
    updated_at TEXT NOT NULL,
    details TEXT NOT NULL,
    warning_messages TEXT NOT NULL,
    PRIMARY KEY (id),
    UNIQUE (run_hash),
    FOREIGN KEY(problem_id) REFERENCES problems (id),
    FOREIGN KEY(environment_id) REFERENCES environments (id)
);
INSERT INTO "runs" VALUES(1,'909b66231fabfc96d2e448bf47d77aaea808a83429878246fba768fdf45aa9e7',1,'auto','{"sensitivities":true}',1,NULL,1,'exact',1,0,'complete',NULL,3000,NULL,NULL,0,0,1,2.31400000000000043154e-02,2.31400000000000043154e-02,0.0,0.0,0.0,2.31400000000000043154e-02,2.31400000000000043154e-02,'',1,0.002829394,0.0,1.03156529999068879988e-02,0.0,0.0,'2026-12-18 21:14:26','2026-12-18 21:14:26','{"blocks":0,"frontier_width":0,"links_after_reduction":0,"most_states":0}','[]');
INSERT INTO "runs" VALUES(2,'8cd50c4c6f1538a3e530a607b5b2c0d6a3339d5d5ffcfbea8b22e076d0fd4f7f',1,'crude','{}',1,1,1,NULL,0,1,'complete',NULL,3000,NULL,NULL,0,3000,3000,0.026,0.026,2.90588163030598700675e-03,1.11764678088691810087e-01,3.74740298048067188574e+01,2.06049274590762235281e-02,3.23441034611485558891e-02,'',1,1.20585999999998916276e-04,2.63948899999999877022e-03,1.24899994000315928133e-01,3000.0,1.20585999999998916276e-04,'2026-12-18 21:14:27','2026-12-18 21:14:27','{}','[]');
INSERT INTO "runs" VALUES(3,'799b83e2e803678d205ee8d921015039b005754a0e0ce5a0a98d14951ee27d57',1,'crude-skip','{}',1,1,1,NULL,0,1,'complete',NULL,3000,NULL,NULL,0,3000,3000,2.06666666666666665186e-02,2.06666666666666665186e-02,2.59783912278797836023e-03,1.25701893038127981983e-01,47.4028977401069,1.58808190745702466906e-02,2.64163071386209896695e-02,'',1,1.37818000000011764427e-04,0.176708943,4.25498064999828784493e-01,3000.0,1.37818000000011764427e-04,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"cut_size":2,"evaluated_share":0.08146000000000006,"skip":"smallest-cut"}','[]');
INSERT INTO "runs" VALUES(4,'3ce97184ca3852819e3cb103aa7c5e65a2282b5f668e6628d56a1b46d93370d2',1,'pmc','{}',1,1,1,NULL,0,0,'complete',NULL,3000,NULL,NULL,0,3000,3000,2.34072999999999746545e-02,2.34072999999999746545e-02,5.36101127627069159835e-04,2.29031595966672670006e-02,1.57366415853123586821e+00,2.23769469259381577341e-02,2.4479343237430728486e-02,'',1,5.47725999999998380829e-04,1.05691200000002094583e-03,0.00492820199997368,3000.0,5.47725999999998380829e-04,'2026-12-18 21:14:27','2026-12-18 21:14:27','{}','[]');
INSERT INTO "runs" VALUES(5,'d0d4f6b034648f3d7eeda329c73f3b29c1f920fbfac354803220a7f86f9890e4',1,'turnip','{"curve":[1.0,2.0]}',1,1,1,NULL,0,0,'complete',NULL,3000,NULL,NULL,0,3000,3000,2.28565000000000226321e-02,2.28565000000000226321e-02,2.18374849990491206631e-04,9.55416839807017581609e-03,2.73846401336048483887e-01,2.2426249130210747229e-02,2.32826084276097841629e-02,'',1,5.86088999999984094912e-04,5.93631999999982840066e-04,5.29237399996418389491e-03,3000.0,5.86088999999984094912e-04,'2026-12-18 21:14:27','2026-12-18 21:14:27','{}','[]');
INSERT INTO "runs" VALUES(6,'eb9bcf0e53e5f6c62d772e8ff73bb79c23fec13bf718866ea97c18177e3fdf82',1,'turnip-ce','{}',1,1,1,NULL,0,0,'complete',NULL,3000,NULL,NULL,0,3000,3000,2.30679962634157444123e-02,2.30679962634157444123e-02,1.90316917174081879715e-04,8.25025784644812902601e-03,2.04200263598636772011e-01,2.26970999088350437744e-02,2.34434297242027203656e-02,'',1,0.000938900999999992,1.69124380000000296142e-02,5.36945939998076937627e-02,3000.0,0.000938900999999992,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"pilot_samples":2500,"rate_spread":1.7246988021082137}','[]');
INSERT INTO "runs" VALUES(7,'7d7744a3bb8d3de5e88c06d6b84343a805130319d1b58d14c6a6c238bc087d4b',1,'rvr','{}',1,1,1,NULL,0,0,'complete',NULL,3000,NULL,NULL,0,3000,3000,2.32735042000000100226e-02,2.32735042000000100226e-02,1.70036036807413030091e-04,7.30599205629777707221e-03,1.601325597800586642e-01,2.29737266918228488776e-02,2.36522904235698730457e-02,'',1,6.34489999999932e-05,2.00473800000000590415e-03,1.62497710002753592561e-02,3000.0,6.34489999999932e-05,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"first_cutset_down":0.010000000000000002,"first_pathset_down":1.0,"first_pathset_up":0.0,"least_vrr":1.0101010101010102}','[]');
INSERT INTO "runs" VALUES(8,'00689ed694c9861f45b63c72a01963a5abf5ba7e801ec8cb62ac82da28c14dc7',1,'rvr-pc','{}',1,1,1,NULL,0,0,'complete',NULL,3000,NULL,NULL,0,3000,3000,2.33089120000000184218e-02,2.33089120000000184218e-02,1.59983111679825695632e-04,0.00686360271469666,1.41327126675574094027e-01,2.29985002832273910389e-02,2.36258757576458637561e-02,'',1,1.18352000000043755534e-04,1.99352219999999746846e-02,5.87299869998787471558e-02,3000.0,1.18352000000043755534e-04,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"first_cutset_down":0.010000000000000002,"first_pathset_down":0.271,"first_pathset_up":0.7290000000000001,"least_vrr":5.343867916527609}','[]');
INSERT INTO "runs" VALUES(9,'db4771019a7f99ce15b0927d9b690650605bf273cead9ea9e6d0f417ac62f076',1,'gs','{}',1,1,1,NULL,0,0,'complete',NULL,3000,NULL,NULL,0,3000,3000,2.3239583333333334314e-02,2.3239583333333334314e-02,8.44204418720234900201e-04,3.63261426253440392053e-02,3.9587659141105113747e+00,2.16326768316684979465e-02,2.49464817205436312219e-02,'',1,1.90531199999999234506e-03,7.93491600000001406911e-03,3.07791949999227654188e-02,3000.0,1.90531199999999234506e-03,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"levels":6}','[]');
INSERT INTO "runs" VALUES(10,'599c96ed21a38a5317dfb0bc8062cadec2804bbc9ec44b9a0583ce2d531fbf16',1,'frontier','{"states":2}',1,NULL,1,NULL,1,0,'complete',NULL,3000,NULL,NULL,0,0,1,2.31400000000000043154e-02,2.31400000000000043154e-02,0.0,0.0,0.0,2.31400000000000043154e-02,2.31400000000000043154e-02,'',1,1.14889400000001140611e-03,0.0,2.08577100011098082177e-03,0.0,0.0,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"blocks":0,"frontier_width":0,"links_after_reduction":0,"most_states":0}','[]');
INSERT INTO "runs" VALUES(11,'6d0953b4c5fdaf40e6597e425627f7d0a676556cb5061a63b0396067f1c6720f',2,'crude-skip','{"sensitivities":true}',1,1,1,NULL,0,1,'complete',NULL,3000,NULL,NULL,0,3000,3000,5.93733333333333312964e+00,6.26666666666666621887e-02,7.89096155589486501769e-03,1.25919599296194673065e-01,4.75672364607426843017e+01,5.9203075268673,5.95153103543988226675e+00,'',1,6.38123299999998616627e-03,6.99415100000005951486e-03,1.63863615999616740737e-01,3000.0,6.38123299999998616627e-03,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"evaluated_share":0.4095100000000001,"skip":"any-failure"}','[]');
INSERT INTO "runs" VALUES(12,'5af681c1b9a2e2f473b0c581de0cca9ff6d5edd7e3ca48654865ef2e1de7d371',1,'exact','{}',1,NULL,1,NULL,1,0,'complete',NULL,3000,NULL,NULL,0,0,1,2.31400000000000043154e-02,2.31400000000000043154e-02,0.0,0.0,0.0,2.31400000000000043154e-02,2.31400000000000043154e-02,'',1,1.14350399999996188427e-03,0.0,5.1283470002090325579e-03,0.0,0.0,'2026-12-18 21:14:27','2026-12-18 21:14:27','{"blocks":0,"frontier_width":0,"links_after_reduction":0,"most_states":0}','[]');
INSERT INTO "runs" VALUES(13,'2e71889f7754505a5c2c6099e16ba7b9c3db19a4474ff32d602301c9d14b1cad',3,'auto','{}',1,1,1,'crude-skip',0,1,'complete',NULL,3000,NULL,NULL,0,3000,62,2.83870967741935498196e+00,3.16129032258064501803e+00,5.72300338803540462051e-02,1.81033780641936294097e-02,9.83196892005381184453e-01,2.68527350884937332509e+00,2.93232024375298472307e+00,'unreliable-variance',0,6.8157999999998719609e-05,8.87603100000000123925e-03,8.80627400001685600727e-02,3000.0,6.8157999999998719609e-05,'2026-12-18 21:14:28','2026-12-18 21:14:28','{"cut_size":2,"evaluated_share":0.08146000000000006,"skip":"smallest-cut"}','[{"code": "unreliable-variance", "message": "too few disconnected samples to judge the error (62); take at least 1,000"}]');
INSERT INTO "runs" VALUES(14,'b85804bf63e696535d541c7fefbc3669c642a836a5efe6036dda5e164c755674',4,'gs','{}',1,1,1,NULL,0,0,'complete',NULL,1000,NULL,NULL,0,1000,1000,0.02125,0.02125,1.54491480728283464389e-03,0.0727018732838981,5.28556237898797576235e+00,1.83937420338618380644e-02,2.44851390945759368744e-02,'',1,2.35912300000000463295e-03,1.77722670000000047829e-02,1.51020383999821206089e-01,1000.0,2.35912300000000463295e-03,'2026-12-18 21:14:28','2026-12-18 21:14:28','{"levels":6}','[]');
CREATE TABLE series_entries (
    run_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    position INTEGER NOT NULL,
    source TEXT,
    target TEXT,
    link_name TEXT,
    node TEXT,
    time FLOAT,
    value FLOAT,
    std_error FLOAT,
    samples INTEGER NOT NULL,
    PRIMARY KEY (run_id, name, position),
    FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID;
INSERT INTO "series_entries" VALUES(1,'link_loss_if_up',0,'Zürich','Bern','L1',NULL,NULL,1.18000000000000014599e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_loss_if_up',1,'Zürich','Basel','L2',NULL,NULL,1.18000000000000014599e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_loss_if_up',2,'Bern','Basel','L3',NULL,NULL,1.99000000000000044908e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_loss_if_up',3,'Bern','Genève','L4',NULL,NULL,1.18000000000000014599e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_loss_if_up',4,'Basel','Genève','L5',NULL,NULL,1.18000000000000014599e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_sensitivity',0,'Zürich','Bern','L1',NULL,NULL,0.1134,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_sensitivity',1,'Zürich','Basel','L2',NULL,NULL,0.1134,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_sensitivity',2,'Bern','Basel','L3',NULL,NULL,3.24000000000000051847e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_sensitivity',3,'Bern','Genève','L4',NULL,NULL,1.13400000000000014677e-01,0.0,0);
INSERT INTO "series_entries" VALUES(1,'link_sensitivity',4,'Basel','Genève','L5',NULL,NULL,1.13400000000000014677e-01,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_loss_if_up',0,NULL,NULL,NULL,'Zürich',NULL,2.31400000000000043154e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_loss_if_up',1,NULL,NULL,NULL,'Bern',NULL,2.31400000000000043154e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_loss_if_up',2,NULL,NULL,NULL,'Basel',NULL,2.31400000000000043154e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_loss_if_up',3,NULL,NULL,NULL,'Genève',NULL,2.31400000000000043154e-02,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_sensitivity',0,NULL,NULL,NULL,'Zürich',NULL,0.97686,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_sensitivity',1,NULL,NULL,NULL,'Bern',NULL,0.97686,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_sensitivity',2,NULL,NULL,NULL,'Basel',NULL,0.97686,0.0,0);
INSERT INTO "series_entries" VALUES(1,'node_sensitivity',3,NULL,NULL,NULL,'Genève',NULL,0.97686,0.0,0);
INSERT INTO "series_entries" VALUES(5,'curve',0,NULL,NULL,NULL,NULL,1.0,2.28564999999998422208e-02,2.18374849990489878484e-04,3000);
INSERT INTO "series_entries" VALUES(5,'curve',1,NULL,NULL,NULL,NULL,2.0,0.000200137015000001,2.90656925337336196207e-06,3000);
INSERT INTO "series_entries" VALUES(9,'link_down_given_failure',0,'Zürich','Bern','L1',NULL,NULL,5.21739130434782483192e-01,1.46881260883822591101e-02,3000);
INSERT INTO "series_entries" VALUES(9,'link_down_given_failure',1,'Zürich','Basel','L2',NULL,NULL,0.522187359928283,1.47733414107250483199e-02,3000);
INSERT INTO "series_entries" VALUES(9,'link_down_given_failure',2,'Bern','Basel','L3',NULL,NULL,2.38009861048856796728e-01,1.05501423374592014081e-02,3000);
INSERT INTO "series_entries" VALUES(9,'link_down_given_failure',3,'Bern','Genève','L4',NULL,NULL,0.574630210667862,1.47519838635698872369e-02,3000);
INSERT INTO "series_entries" VALUES(9,'link_down_given_failure',4,'Basel','Genève','L5',NULL,NULL,5.62528014343343873981e-01,1.44273872693522660359e-02,3000);
INSERT INTO "series_entries" VALUES(11,'link_sensitivity',0,'Zürich','Bern','L1',NULL,NULL,3.69333333333333346804e-01,1.82810808713396374947e-02,3000);
INSERT INTO "series_entries" VALUES(11,'link_sensitivity',1,'Zürich','Basel','L2',NULL,NULL,3.78666666666666651419e-01,1.85678005528051859318e-02,3000);
INSERT INTO "series_entries" VALUES(11,'link_sensitivity',2,'Bern','Basel','L3',NULL,NULL,1.27333333333333326153e-01,1.17367983708157926775e-02,3000);
INSERT INTO "series_entries" VALUES(11,'link_sensitivity',3,'Bern','Genève','L4',NULL,NULL,3.80666666666666653195e-01,1.84399890523449620782e-02,3000);
INSERT INTO "series_entries" VALUES(11,'link_sensitivity',4,'Basel','Genève','L5',NULL,NULL,0.365,1.82218461896570711744e-02,3000);
INSERT INTO "series_entries" VALUES(11,'node_sensitivity',0,NULL,NULL,NULL,'Zürich',NULL,3.00466666666666659679e+00,7.49891375681440482819e-03,3000);
INSERT INTO "series_entries" VALUES(11,'node_sensitivity',1,NULL,NULL,NULL,'Bern',NULL,3.34233333333333337833e+00,1.47651153909182861201e-02,3000);
INSERT INTO "series_entries" VALUES(11,'node_sensitivity',2,NULL,NULL,NULL,'Basel',NULL,3.33133333333333325754e+00,1.47245264089114133443e-02,3000);
INSERT INTO "series_entries" VALUES(11,'node_sensitivity',3,NULL,NULL,NULL,'Genève',NULL,2.988,7.5110085559544079517e-03,3000);
INSERT INTO "series_entries" VALUES(14,'link_down_given_failure',0,'Zürich','Bern','L1',NULL,NULL,5.58823529411764718943e-01,2.7274581737440465462e-02,1000);
INSERT INTO "series_entries" VALUES(14,'link_down_given_failure',1,'Zürich','Basel','L2',NULL,NULL,0.586764705882353,2.75367021650446755498e-02,1000);
INSERT INTO "series_entries" VALUES(14,'link_down_given_failure',2,'Bern','Basel','L3',NULL,NULL,2.54411764705882226245e-01,2.23066308676542514322e-02,1000);
INSERT INTO "series_entries" VALUES(14,'link_down_given_failure',3,'Bern','Genève','L4',NULL,NULL,5.20588235294117795959e-01,2.7113268404935886302e-02,1000);
INSERT INTO "series_entries" VALUES(14,'link_down_given_failure',4,'Basel','Genève','L5',NULL,NULL,5.14705882352941124224e-01,2.86429037777909123452e-02,1000);
CREATE INDEX runs_by_problem ON runs (problem_id, is_exact, method);
CREATE INDEX cells_by_run ON cells (run_id);
CREATE VIEW run_metrics AS
WITH rated AS (
    SELECT runs.*, exact.value AS exact_value, exact.loss AS exact_loss,
        CASE
            WHEN runs.is_exact OR NOT runs.is_trusted THEN NULL
            WHEN problems.measure = 'unreliability' THEN
                coalesce(exact.loss, runs.loss) / runs.loss
                * (1 - coalesce(exact.loss, runs.loss)) / runs.loss / runs.rel_variance
            WHEN runs.is_crude AND runs.rel_variance > 0 THEN 1.0
        END AS vrr
    FROM runs
    JOIN problems ON problems.id = runs.problem_id
    LEFT JOIN runs AS exact ON exact.id = (
        SELECT other.id FROM runs AS other
        WHERE other.problem_id = runs.problem_id AND other.is_exact = 1
            AND instr(other.warnings, 'underflow') = 0
        ORDER BY other.created_at DESC, other.id DESC LIMIT 1
    )
)
SELECT
    rated.id AS run_id,
    networks.name AS network,
    networks.network_hash,
    networks.topology_hash,
    networks.nodes,
    networks.links,
    networks.link_failure,
    networks.node_failure,
    networks.mean_link_failure,
    problems.problem_hash,
    problems.measure,
    problems.terminals,
    problems.max_clusters,
    problems.min_component,
    problems.given_disconnected,
    problems.copula,
    problems.correlation,
    problems.degrees_of_freedom,
    rated.method,
    rated.options,
    rated.revision,
    rated.choice,
    rated.seed,
    rated.status,
    rated.error,
    rated.is_exact AS exact,
    rated.samples,
    rated.observations,
    rated.value,
    rated.loss,
    rated.std_error,
    rated.rel_error,
    rated.interval_low,
    rated.interval_high,
    rated.exact_value,
    rated.exact_loss,
    rated.rel_variance,
    rated.cpu_seconds,
    rated.setup_seconds,
    rated.wall_seconds,
    crude_timings.seconds_per_sample AS crude_seconds_per_sample,
    rated.vrr,
    rated.vrr * (
        crude_timings.seconds_per_sample * rated.timed_samples / rated.timed_seconds
    ) AS speedup,
    CASE WHEN rated.is_trusted AND NOT rated.is_exact
        THEN rated.cpu_seconds * rated.rel_error * rated.rel_error
    END AS wnrv,
    rated.is_trusted AS trusted,
    rated.warnings,
    rated.warning_messages,
    rated.details,
    environments.netrel_version,
    environments.machine,
    rated.created_at,
    rated.updated_at
FROM rated
JOIN problems ON problems.id = rated.problem_id
JOIN networks ON networks.id = problems.network_id
JOIN environments ON environments.id = rated.environment_id
LEFT JOIN crude_timings ON crude_timings.problem_id = rated.problem_id
    AND crude_timings.environment_id = rated.environment_id;
CREATE VIEW run_replications AS
SELECT run_id, position, samples, observations, mean, std, skewness, kurtosis, cpu_seconds,
    netrel_version, machine
FROM replications
JOIN environments ON environments.id = replications.environment_id;
CREATE VIEW run_series AS
SELECT run_id, name AS series, position, source, target, link_name, node, time, value, std_error,
    samples
FROM series_entries;
CREATE VIEW campaign_cells AS
SELECT cells.campaign, cells.label, cells.run_id,
    CASE WHEN cells.error IS NOT NULL THEN 'failed' ELSE runs.status END AS status,
    cells.error
FROM cells
LEFT JOIN runs ON runs.id = cells.run_id;
COMMIT;
