Model status
Optimal

# Primal solution values
Feasible
Objective 4
Objective_bound 4
MIP_rel_gap 0
# Columns 32
tardiness(Rye_loaf) 1
tardiness(u70891) 0
tardiness(a_b) 3
start(Rye_loaf,M1) 4
start(Rye_loaf,M2) 8
start(Rye_loaf,M3) 11
completion(Rye_loaf) 13
start(u70891,M1) 0
start(u70891,M2) 1
start(u70891,M3) 6
completion(u70891) 9
start(a_b,M1) 9.5
start(a_b,M2) 12.5
start(a_b,M3) 14
completion(a_b) 18
start(a_b.2,M1) 15.5
start(a_b.2,M2) 20.5
start(a_b.2,M3) 22.5
completion(a_b.2) 23.5
follows(Rye_loaf,u70891) 0
follows(Rye_loaf,a_b) 1
follows(Rye_loaf,a_b.2) 0
follows(u70891,Rye_loaf) 1
follows(u70891,a_b) 0
follows(u70891,a_b.2) 0
follows(a_b,Rye_loaf) 0
follows(a_b,u70891) 0
follows(a_b,a_b.2) 1
follows(a_b.2,Rye_loaf) 0
follows(a_b.2,u70891) 0
follows(a_b.2,a_b) 0
nowait_sb_n_8d8ecc73e84f 1
# Rows 67
c_e_no_wait(Rye_loaf,M1)_ 4
c_e_no_wait(Rye_loaf,M2)_ 3
c_e_no_wait(Rye_loaf,M3)_ 2
c_e_no_wait(u70891,M1)_ 1
c_e_no_wait(u70891,M2)_ 5
c_e_no_wait(u70891,M3)_ 3
c_e_no_wait(a_b,M1)_ 3
c_e_no_wait(a_b,M2)_ 1.5
c_e_no_wait(a_b,M3)_ 4
c_e_no_wait(a_b.2,M1)_ 5
c_e_no_wait(a_b.2,M2)_ 2
c_e_no_wait(a_b.2,M3)_ 1
c_u_one_successor(Rye_loaf)_ 1
c_u_one_successor(u70891)_ 1
c_u_one_successor(a_b)_ 1
c_u_one_successor(a_b.2)_ 0
c_u_one_predecessor(Rye_loaf)_ 1
c_u_one_predecessor(u70891)_ 0
c_u_one_predecessor(a_b)_ 1
c_u_one_predecessor(a_b.2)_ 1
c_u_one_direction(Rye_loaf,u70891)_ 1
c_u_one_direction(Rye_loaf,a_b)_ 1
c_u_one_direction(Rye_loaf,a_b.2)_ 0
c_u_one_direction(a_b,u70891)_ 0
c_u_one_direction(a_b.2,u70891)_ 0
c_u_one_direction(a_b.2,a_b)_ 1
c_e_one_path_ 3
c_u_in_order(Rye_loaf,u70891,M1)_ 4
c_u_in_order(Rye_loaf,u70891,M2)_ 7
c_u_in_order(Rye_loaf,u70891,M3)_ 5
c_u_in_order(Rye_loaf,a_b,M1)_ 19.5
c_u_in_order(Rye_loaf,a_b,M2)_ 20.5
c_u_in_order(Rye_loaf,a_b,M3)_ 22.5
c_u_in_order(Rye_loaf,a_b.2,M1)_ -11.5
c_u_in_order(Rye_loaf,a_b.2,M2)_ -12.5
c_u_in_order(Rye_loaf,a_b.2,M3)_ -11.5
c_u_in_order(u70891,Rye_loaf,M1)_ 21
c_u_in_order(u70891,Rye_loaf,M2)_ 19
c_u_in_order(u70891,Rye_loaf,M3)_ 21
c_u_in_order(u70891,a_b,M1)_ -9.5
c_u_in_order(u70891,a_b,M2)_ -11.5
c_u_in_order(u70891,a_b,M3)_ -8
c_u_in_order(u70891,a_b.2,M1)_ -15.5
c_u_in_order(u70891,a_b.2,M2)_ -19.5
c_u_in_order(u70891,a_b.2,M3)_ -16.5
c_u_in_order(a_b,Rye_loaf,M1)_ 5.5
c_u_in_order(a_b,Rye_loaf,M2)_ 4.5
c_u_in_order(a_b,Rye_loaf,M3)_ 3
c_u_in_order(a_b,u70891,M1)_ 9.5
c_u_in_order(a_b,u70891,M2)_ 11.5
c_u_in_order(a_b,u70891,M3)_ 8
c_u_in_order(a_b,a_b.2,M1)_ 22.5
c_u_in_order(a_b,a_b.2,M2)_ 17
c_u_in_order(a_b,a_b.2,M3)_ 18.5
c_u_in_order(a_b.2,Rye_loaf,M1)_ 11.5
c_u_in_order(a_b.2,Rye_loaf,M2)_ 12.5
c_u_in_order(a_b.2,Rye_loaf,M3)_ 11.5
c_u_in_order(a_b.2,u70891,M1)_ 15.5
c_u_in_order(a_b.2,u70891,M2)_ 19.5
c_u_in_order(a_b.2,u70891,M3)_ 16.5
c_u_in_order(a_b.2,a_b,M1)_ 6
c_u_in_order(a_b.2,a_b,M2)_ 8
c_u_in_order(a_b.2,a_b,M3)_ 8.5
c_u_tardiness_covers(Rye_loaf)_ 12
c_u_tardiness_covers(u70891)_ 9
c_u_tardiness_covers(a_b)_ 15
c_e_stamp_ 1

# Dual solution values
None

# Basis
HiGHS_basis_file v2
None
