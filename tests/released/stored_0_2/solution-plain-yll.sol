Model status
Optimal

# Primal solution values
Feasible
Objective 4
Objective_bound 4
MIP_rel_gap 0
# Columns 29
tardiness(Rye_loaf) 1
tardiness(u70891) 0
tardiness(a_b) 3
follows(Rye_loaf,u70891) 0
follows(Rye_loaf,a_b) 1
follows(Rye_loaf,a_b.2) 0
follows(Rye_loaf,0) 0
follows(u70891,Rye_loaf) 1
follows(u70891,a_b) 0
follows(u70891,a_b.2) 0
follows(u70891,0) 0
follows(a_b,Rye_loaf) 0
follows(a_b,u70891) 0
follows(a_b,a_b.2) 1
follows(a_b,0) 0
follows(a_b.2,Rye_loaf) 0
follows(a_b.2,u70891) 0
follows(a_b.2,a_b) 0
follows(a_b.2,0) 1
follows(0,Rye_loaf) 0
follows(0,u70891) 1
follows(0,a_b) 0
follows(0,a_b.2) 0
completion(Rye_loaf) 13
completion(u70891) 9
completion(a_b) 18
completion(a_b.2) 31
makespan 31
nowait_yll_n_8d8ecc73e84f 1
# Rows 27
c_e_one_successor(Rye_loaf)_ 1
c_e_one_successor(u70891)_ 1
c_e_one_successor(a_b)_ 1
c_e_one_successor(a_b.2)_ 1
c_e_one_successor(0)_ 1
c_e_one_predecessor(Rye_loaf)_ 1
c_e_one_predecessor(u70891)_ 1
c_e_one_predecessor(a_b)_ 1
c_e_one_predecessor(a_b.2)_ 1
c_e_one_predecessor(0)_ 1
c_u_in_order(Rye_loaf,u70891)_ 4
c_u_in_order(Rye_loaf,a_b)_ 20.5
c_u_in_order(Rye_loaf,a_b.2)_ -18
c_u_in_order(u70891,Rye_loaf)_ 22
c_u_in_order(u70891,a_b)_ -9
c_u_in_order(u70891,a_b.2)_ -22
c_u_in_order(a_b,Rye_loaf)_ 5
c_u_in_order(a_b,u70891)_ 9
c_u_in_order(a_b,a_b.2)_ 15.5
c_u_in_order(a_b.2,Rye_loaf)_ 18
c_u_in_order(a_b.2,u70891)_ 22
c_u_in_order(a_b.2,a_b)_ 13
c_u_covers_tour_ -7.5
c_u_tardiness_covers(Rye_loaf)_ 12
c_u_tardiness_covers(u70891)_ 9
c_u_tardiness_covers(a_b)_ 15
c_e_stamp_ 1

# Dual solution values
None

# Basis
HiGHS_basis_file v2
None
